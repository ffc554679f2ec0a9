import { recordFor } from '../record.js'
import type { Issues, Path } from '../schema/issues.js'
import { ASYNC_VALIDATOR } from '../schema/supported.js'
import type { Shape } from '../schema/shape.js'
import { describeThrown } from '../schema/thrown.js'
import { synchronous } from '../synchronous.js'
import { isRecord } from '../values.js'

/**
 * Runs the TypeBox Transforms and codecs over a valid value, innermost first. TypeBox's own decoder picks the branch of a union
 * with its own checker, which knows no formats and would skip such a branch in silence.
 */
export function decode(shape: Shape | undefined, value: unknown, path: Path, issues: Issues): unknown {
  if (!shape?.hasTransforms || issues.full) return value
  if (shape.isUnion) {
    const candidates = shape.candidates(value)
    const branch = candidates.length === 1 ? candidates[0] : candidates.find(({ validator }) => validator(value))
    return decode(branch, value, path, issues)
  }

  const before = issues.list.length
  let decoded = value
  if (Array.isArray(value)) {
    decoded = value.map((element, index) => decode(shape.element(index), element, [...path, index], issues))
  } else if (isRecord(value)) {
    const keys = Object.keys(value)
    const record = recordFor(keys)
    for (const key of keys) record[key] = decode(shape.property(key), value[key], [...path, key], issues)
    decoded = record
  }
  if (issues.list.length > before) return undefined

  try {
    return shape.transforms.reduceRight(
      (inner, transform) => synchronous(transform.Decode(inner), ASYNC_VALIDATOR),
      decoded,
    )
  } catch (error) {
    issues.add(path, describeThrown(error))
    return undefined
  }
}
