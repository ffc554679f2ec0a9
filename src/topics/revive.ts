import { decode } from '../core/gate/decode.js'
import { Issues } from '../core/schema/issues.js'
import { mapChildren, TRANSFORM, type Node, type Transform } from '../core/schema/json-schema.js'
import { toDocument } from '../core/schema/load.js'
import { STANDS_FOR } from '../core/schema/native.js'
import { toShape } from '../core/schema/to-shape.js'
import { asWritten, type Override } from '../core/schema/zod.js'

/** Zod's JSON Schema is copied key by key, so its mark cannot be a symbol. */
const ZOD_TYPE = 'x-headgate-zod-type'

const toDate = (text: unknown) => new Date(text as string)
const toBigInt = (text: unknown) => BigInt(text as string)
const toBytes = (text: unknown) => Buffer.from(text as string, 'base64')

/** By TypeBox's name for the type, or Zod's. */
const REVIVERS = new Map<unknown, Transform['Decode']>([
  ['Date', toDate],
  ['date', toDate],
  ['bigint', toBigInt],
  ['Uint8Array', toBytes],
  ['buffer', toBytes],
  ['custom', toBytes],
])

/** Gives the function that turns written data back into the schema's own type: its codecs, dates, BigInts and bytes. */
export function reviverOf(schema: object): (data: unknown) => unknown {
  const { root, defs } = toDocument(schema, 'output', markZodType)
  const revivingDefs = Object.entries(defs).map(([name, node]) => [name, reviving(node)] as const)
  const shape = toShape({ root: reviving(root), defs: Object.fromEntries(revivingDefs) })
  return (data) => {
    const issues = new Issues()
    const value = decode(shape, data, [], issues)
    const [fault] = issues.list
    if (fault) throw new TypeError(`An event does not decode by its topic's item: ${fault.pointer} ${fault.detail}`)
    return value
  }
}

const markZodType: Override = (part) => {
  asWritten(part)
  if (part.jsonSchema.type === 'string') part.jsonSchema[ZOD_TYPE] = part.zodSchema._zod.def.type
}

function reviving(original: Node): Node {
  const node = mapChildren(original, reviving)
  const revive = REVIVERS.get(Reflect.get(node, STANDS_FOR) ?? node[ZOD_TYPE])
  if (!revive) return node
  const own = node[TRANSFORM]
  const Decode = (text: unknown) => (own ? own.Decode(revive(text)) : revive(text))
  // Only `Decode` is ever run.
  return { ...node, [TRANSFORM]: { Decode, Encode: Decode } }
}
