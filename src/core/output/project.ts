import { mayBeIndex, recordOf } from '../record.js'
import { ASYNC_VALIDATOR } from '../schema/supported.js'
import type { Shape } from '../schema/shape.js'
import { withoutWriteOnly } from '../schema/write-only.js'
import { NotSynchronousError, synchronous } from '../synchronous.js'
import { isRecord } from '../values.js'
import { converterOf, plain } from './convert.js'
import { generate, memoized } from './generate.js'
import { assertWritable } from './plain-json.js'

/**
 * Makes the plain data that will be written: Transforms encoded, drivers' values converted, undeclared keys left behind.
 * It judges nothing. What has the wrong type passes unchanged, for the check that follows to name.
 */
export type Project = (value: unknown) => unknown

/** @param convertsOf What each place does to a scalar. By default, a driver's values become what the schema says. */
export function compileProjection(top: Shape, convertsOf: (shape: Shape) => Project = converterOf): Project {
  return memoized<unknown>((shape, inner) => {
    const projectionOf: ProjectionOf = (part) => (part ? inner(part) : anything)
    const convert = convertsOf(shape)
    return shape.isUnion ? union(shape, projectionOf, convert) : encoded(shape, branch(shape, projectionOf, convert))
  })(top)
}

/** Gives the projection of a part. One that the schema does not describe passes as it is. */
type ProjectionOf = (shape: Shape | undefined) => Project

const anything: Project = (value) => value

function encoded({ transforms }: Shape, project: Project): Project {
  if (transforms.length === 0) return project
  return (value) => project(transforms.reduce((outer, step) => synchronous(step.Encode(outer), ASYNC_VALIDATOR), value))
}

function branch(shape: Shape, projectionOf: ProjectionOf, convert: Project): Project {
  if (shape.isAny && !shape.declaresKeys && !shape.rest && !shape.items) return anything
  const object = shape.types.has('object') ? objectProjection(shape, projectionOf) : undefined
  if (!shape.types.has('array')) {
    if (!object) return convert
    return shape.types.size === 1 ? object : (source) => object(convert(source))
  }

  const tuple = shape.tuple.map(projectionOf)
  const rest = projectionOf(shape.items)
  return (source) => {
    const value = convert(source)
    if (!Array.isArray(value)) return object ? object(value) : value
    const elements = []
    for (let index = 0; index < value.length; index++) elements.push((tuple[index] ?? rest)(value[index]))
    return elements
  }
}

function objectProjection(shape: Shape, projectionOf: ProjectionOf): Project {
  const declared = declaredProperties(shape, projectionOf)
  const open = !shape.declaresKeys && !shape.closed
  if (!open && !shape.rest && shape.patterns.length === 0) return declared

  for (const inner of [shape.rest, ...shape.patterns.map(([, value]) => value)]) projectionOf(inner)
  const isWritten = (key: string) => {
    const property = shape.property(key)
    return property !== undefined && !(shape.hasWriteOnly && property.isWriteOnly)
  }
  return (source) => {
    const value = plain(source)
    if (!isRecord(value)) return value
    if (Symbol.iterator in value) assertWritable(value)
    const others = Object.entries(value)
      .filter(([key, inner]) => inner !== undefined && !shape.properties.has(key) && (open || isWritten(key)))
      .map(([key, inner]) => [key, projectionOf(shape.property(key))(inner)] as const)
    const known = declared(value) as object
    if (!others.some(([key]) => mayBeIndex(key))) return { ...known, ...Object.fromEntries(others) }
    return recordOf([...Object.entries(known), ...others])
  }
}

function declaredProperties(shape: Shape, projectionOf: ProjectionOf): Project {
  const helpers: Record<string, unknown> = { plain, assertWritable }
  // The keys up to the first optional one go into a literal, which V8 builds in one step.
  const literal: string[] = []
  const assignments: string[] = []
  for (const [index, key] of [...shape.keys].entries()) {
    const name = JSON.stringify(key)
    const project = `project${index}`
    helpers[project] = projectionOf(shape.property(key))
    // An absent `constructor` or `valueOf` must not be found on the prototype.
    const inherited = key in Object.prototype
    const read = `(field = ${inherited ? `Object.hasOwn(value, ${name}) ? value[${name}] : undefined` : `value[${name}]`})`
    if (literal.length === index && shape.required.has(key) && !inherited) {
      literal.push(`${name}: ${read} === undefined ? undefined : ${project}(field)`)
    } else assignments.push(`if (${read} !== undefined) result[${name}] = ${project}(field)`)
  }
  const source = `(source) => {
    const value = typeof source?.toJSON === 'function' ? plain(source) : source
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return value
    if (typeof value.then === 'function') assertWritable(value)
    let field
    const result = { ${literal.join(', ')} }
    ${assignments.join('\n')}
    return result
  }`
  return generate(source, helpers)
}

function union(shape: Shape, projectionOf: ProjectionOf, fromDriver: Project): Project {
  const { branches, hasTransforms, types } = shape
  // A value that an `Encode` may be waiting for is not converted to suit another branch.
  const convert = branches.some(({ transforms }) => transforms.length > 0) ? plain : fromDriver
  if (!hasTransforms && !types.has('object') && !types.has('array')) return convert
  for (const one of branches) projectionOf(one)
  // An `Encode` such as `String` would take anything, even the null that is meant for the branch next to it.
  const ordered = branches.toSorted((a, b) => a.transforms.length - b.transforms.length)
  const refinesEncoded = branches.some((one) => one.transforms.length > 0 && one.refinements.length > 0)
  const mustFitBranch = hasTransforms || shape.hasRefinements || shape.hasWriteOnly

  return (value) => {
    const fitting = shape.candidates(convert(value))
    const order = refinesEncoded ? refinedInPlace(fitting, ordered) : ordered
    const candidates = order.filter((one) => one.transforms.length > 0 || fitting.includes(one))
    if (candidates.length === 1) return projectionOf(candidates[0])(value)

    let best: unknown
    let failure: unknown
    const fitted: Shape[] = []
    for (const one of candidates) {
      if (best !== undefined && !isRecord(best) && !shape.hasWriteOnly) break
      try {
        const result = projectionOf(one)(value)
        if (!one.validator(result)) continue
        fitted.push(one)
        // Of two branches that fit, the one that keeps more: the other would drop keys that the schema declares.
        if (best === undefined || size(result) > size(best)) best = result
      } catch (error) {
        if (error instanceof NotSynchronousError) throw error
        failure ??= error
      }
    }
    // But what is a secret to one of them stays one.
    if (best !== undefined) return fitted.reduce<unknown>((data, one) => withoutWriteOnly(one, data), best)
    // The value goes on for the check to name its fault. If it passed instead, it would be sent unencoded and whole.
    if (mustFitBranch && shape.validator(convert(value))) throw failure ?? new TypeError(FITS_ONLY_UNENCODED)
    return convert(value)
  }
}

const FITS_ONLY_UNENCODED =
  'A value fits no branch of its union once it is encoded and cut down to the declared keys; check each Encode and refinement'

/** A branch that encodes need not wait for the others if it has a refinement, which says what is meant for it. */
function refinedInPlace(fitting: readonly Shape[], ordered: readonly Shape[]): Shape[] {
  const first = fitting.filter((one) => one.transforms.length === 0 || one.refinements.length > 0)
  return [...new Set([...first, ...ordered])]
}

function size(value: unknown): number {
  return isRecord(value) ? Object.keys(value).length : 0
}
