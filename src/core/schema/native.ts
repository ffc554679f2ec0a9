import { REFINEMENTS, type Node, type Refinement } from './json-schema.js'

/** TypeBox's types for values that JSON lacks. In an output schema, each stands for the text that is written. */

export const DIGITS = '^-?\\d+$'

/** Marks a node whose text stands for such a value, with the name of its type. Under a symbol it stays out of OpenAPI. */
export const STANDS_FOR: unique symbol = Symbol('standsFor')

const BYTES = {
  text: { contentEncoding: 'base64' },
  unit: 'ByteLength',
  measure: (text: string) => Buffer.byteLength(text, 'base64'),
}

/** `unit` ends the names of the type's own limits, as in `minimumTimestamp`, and `measure` is what those apply to. */
const NATIVE: Readonly<Record<string, { text: Node; unit: string; measure: (text: string) => number | bigint }>> = {
  Date: { text: { format: 'date-time' }, unit: 'Timestamp', measure: Date.parse },
  bigint: { text: { pattern: DIGITS }, unit: '', measure: BigInt },
  Uint8Array: BYTES,
  // From `drizzle-typebox`.
  buffer: BYTES,
}

const LIMITS: Readonly<
  Record<string, [words: string, holds: (size: number | bigint, limit: number | bigint) => boolean]>
> = {
  minimum: ['at least', (size, limit) => size >= limit],
  min: ['at least', (size, limit) => size >= limit],
  maximum: ['at most', (size, limit) => size <= limit],
  max: ['at most', (size, limit) => size <= limit],
  exclusiveMinimum: ['greater than', (size, limit) => size > limit],
  exclusiveMaximum: ['less than', (size, limit) => size < limit],
  multipleOf: ['a multiple of', (size, limit) => BigInt(size) % BigInt(limit) === 0n],
}

export function asText(original: Node): Node {
  const type = String(original.type)
  if (type === 'RegExp') return fromRegExp(original)
  if (!Object.hasOwn(NATIVE, type)) return original

  const { text, unit, measure } = NATIVE[type]!
  // A default or an example would be of the type that JSON lacks. A refinement was written for that type, too.
  const { default: _default, examples: _examples, ...node } = original
  const refinements = (node[REFINEMENTS] ?? []).map((refinement) => onMeasure(refinement, measure))
  for (const [name, [words, holds]] of Object.entries(LIMITS)) {
    const limit = node[name + unit] as number | bigint | undefined
    delete node[name + unit]
    if (limit === undefined) continue
    const error = () => `must ${unit ? `have a ${unit} that is` : 'be'} ${words} ${limit}`
    refinements.push(onMeasure({ check: (size) => holds(size as number, limit), error }, measure))
  }
  if (typeof node.const === 'bigint') node.const = String(node.const)
  const refined = refinements.length > 0 && { [REFINEMENTS]: refinements }
  return { ...node, ...text, type: 'string', [STANDS_FOR]: type, ...refined }
}

function onMeasure({ check, error }: Refinement, measure: (text: string) => unknown): Refinement {
  return { check: (text) => check(measure(text as string)), error: (text) => error(measure(text as string)) }
}

/** A pattern cannot carry flags. */
function fromRegExp(original: Node): Node {
  const { source, flags, ...node } = original
  return flags ? original : { ...node, type: 'string', pattern: source }
}
