import type { ErrorObject } from 'ajv'
import type { FaultCode } from '../errors/fault.js'
import { isObject } from '../values.js'
import { WORDING } from './ajv.js'
import type { Issues, PlacedIssue } from './issues.js'
import { MESSAGES, typeOf, type Messages } from './json-schema.js'
import { NOT_VALID } from './messages.js'
import type { Shape } from './shape.js'
import { UNDECODED } from './thrown.js'

/** These point at a key, but break a rule of the object that has it. */
const OF_PARENT: readonly FaultCode[] = ['required', 'dependentRequired', 'additionalProperties']
/** The other keywords whose faults have a code. */
const ALIASES: Partial<Record<FaultCode, readonly string[]>> = {
  const: ['enum'],
  enum: ['const'],
  additionalProperties: ['unevaluatedProperties'],
}

/** Gives each issue the schema's own `errorMessage`, if it has one. As in `ajv-errors`, the nearest wins. */
export function reword(shape: Shape, value: unknown, issues: Issues): void {
  if (!shape.hasMessages) return
  for (const [index, issue] of issues.list.entries()) {
    if (hasOwnWords(issue)) continue
    const detail = (issue.cause && ofRule(issue.cause)) ?? messageIn(shape, value, issue, 0)
    if (detail !== undefined) issues.list[index] = { ...issue, detail }
  }
}

/** Whether a refinement or a Transform has worded it. */
function hasOwnWords({ code, detail }: PlacedIssue): boolean {
  return code === 'invalid' && detail !== NOT_VALID.detail && detail !== UNDECODED.detail
}

/** From the very schema whose keyword failed. One under `then` has no shape, so only Ajv knows it. */
function ofRule({ keyword, params, parentSchema }: ErrorObject): string | undefined {
  const messages = parentSchema?.[WORDING] as Messages | undefined
  return messages && textFor(messages[keyword], params.property ?? params.missingProperty)
}

/** @param depth How many steps of the issue's path have led to this shape. */
function messageIn(declared: Shape, value: unknown, issue: PlacedIssue, depth: number): string | undefined {
  const shape = meantBranch(declared, value) ?? declared
  const { path, code, cause } = issue
  const key = path[depth]
  const isOwn = depth === path.length - (OF_PARENT.includes(code) ? 1 : 0)
  if (!isOwn && key !== undefined) {
    const inner = Array.isArray(value) ? shape.element(Number(key)) : shape.property(String(key))
    const message = inner && messageIn(inner, isObject(value) ? value[key] : undefined, issue, depth + 1)
    if (message !== undefined) return message
  }

  const keywords = isOwn ? keywordsOf(code, shape, value) : [Array.isArray(value) ? 'items' : 'properties']
  if (isOwn || shape.isUnion) keywords.push('anyOf', 'oneOf')
  if (cause && /\/(then|else)\//.test(cause.schemaPath)) keywords.push('if')
  const all = shape.nodes.map((node) => node[MESSAGES]).toReversed()
  for (const keyword of [...keywords, '_']) {
    const message = all.map((messages) => textFor(messages?.[keyword], key)).find((text) => text !== undefined)
    if (message !== undefined) return message
  }
  return undefined
}

/** Text that could not be converted has left no value to go by, so a nullable type is taken for that type. */
function meantBranch(shape: Shape, value: unknown): Shape | undefined {
  if (!shape.isUnion) return shape
  const candidates = shape.candidates(value)
  const isNull = ({ types }: Shape) => types.size === 1 && types.has('null')
  const branches = candidates.length > 0 ? candidates : shape.branches.filter((branch) => !isNull(branch))
  return branches.length === 1 ? branches[0] : undefined
}

function keywordsOf(code: FaultCode, shape: Shape, value: unknown): string[] {
  const keywords = [code, ...(ALIASES[code] ?? [])]
  // A value of the wrong type is told the literals that it could be.
  const isMistyped = (code === 'enum' || code === 'const') && !shape.types.has(typeOf(value)!)
  return isMistyped ? [...keywords, 'type'] : keywords
}

function textFor(entry: Messages[string], key: string | number | undefined): string | undefined {
  if (typeof entry !== 'object') return entry
  return key !== undefined && Object.hasOwn(entry, key) ? entry[key] : undefined
}
