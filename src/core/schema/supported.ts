import { isDeferred } from '../synchronous.js'
import { isRecord, kindOf } from '../values.js'
import { JSON_TYPES, reachableNodes, REFINEMENTS, TRANSFORM, type Document, type Node } from './json-schema.js'

/** What is refused at declaration, because it would otherwise be ignored or give wrong answers. */

export const ASYNC_VALIDATOR =
  'validation must be synchronous, so that a 400 comes before any work; move awaited checks into handler() or stream()'

/** Their target depends on the way by which a value was reached, but a `Shape` is fixed at declaration. */
export const DYNAMIC_REFERENCES = ['$dynamicRef', '$recursiveRef']

const REMEDIES: Readonly<Record<string, string>> = {
  RegExp: 'use Type.String({ pattern })',
  void: 'leave the schema out',
  undefined: 'use Type.Optional, or leave the schema out',
  Uint8Array: "declare Type.String({ contentEncoding: 'base64' }), and decode it with Type.Transform",
  rest: 'use Type.Array with prefixItems instead of Type.Rest',
  deferred: 'it waits for a Type.Ref, so declare both in one Type.Module',
  call: 'it waits for a Type.Ref, so declare both in one Type.Module',
  generic: 'give it its arguments with Type.Call',
}
const USUAL_REMEDY =
  "declare what is sent, such as Type.String({ format: 'date-time' }), and decode it with Type.Transform or Type.Codec"

export function assertIsNode(node: Node): void {
  if (!isRecord(node)) throw new TypeError(`${kindOf(node)} stands where a schema should; check your imports`)
  if ('~standard' in node) throw new TypeError('a Standard Schema cannot stand inside a JSON Schema; use one library')
}

export function assertSupported(node: Node): void {
  const refining = (node[REFINEMENTS] ?? []).flatMap(({ check, error }) => [check, error])
  if (node.$async === true || [node[TRANSFORM]?.Decode, node[TRANSFORM]?.Encode, ...refining].some(isDeferred)) {
    throw new TypeError(ASYNC_VALIDATOR)
  }
  const dynamic = DYNAMIC_REFERENCES.find((keyword) => node[keyword] !== undefined)
  if (dynamic) throw new TypeError(`${dynamic} is not supported; name the schema that it stands for with $ref`)
  const foreign = [node.type ?? []].flat().find((type) => !JSON_TYPES.includes(type))
  if (foreign !== undefined) {
    throw new TypeError(`JSON and text cannot carry the type "${foreign}"; ${REMEDIES[foreign] ?? USUAL_REMEDY}`)
  }
}

/** These apply to a value only sometimes, or only test it. Decoding and encoding do not go through them. */
const CONDITIONAL = ['if', 'then', 'else', 'not', 'contains', 'propertyNames', 'contentSchema', 'unevaluatedItems']
const CONDITIONAL_MAPS = ['dependentSchemas', 'dependencies']

export function assertCodecsRun({ root, defs }: Document): void {
  for (const node of reachableNodes([root], defs)) {
    for (const keyword of [...CONDITIONAL, ...CONDITIONAL_MAPS]) {
      if (node[keyword] === undefined) continue
      const inner = reachableNodes([{ [keyword]: node[keyword] }], defs)
      if (!inner.some((one) => one[TRANSFORM]?.isCodec)) continue
      throw new TypeError(`a codec under "${keyword}" would not run; put it on a property, or in a Type.Union`)
    }
  }
}
