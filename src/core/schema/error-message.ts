import { isRecord, kindOf } from '../values.js'
import { isKeyword } from './ajv.js'
import { MESSAGES, type Messages, type Node } from './json-schema.js'
import type { Side } from './standard.js'

/** Reads a schema's `errorMessage`, in the forms that `ajv-errors` has. `reword.ts` applies it. */

const BY_PROPERTY = ['required', 'dependentRequired', 'dependencies']
/** `ajv-errors` puts the caller's value in place of such a JSON Pointer. */
const TEMPLATE = /\$\{[^{}]+\}/

/** Moves the keyword to where neither a validator nor OpenAPI sees it. Throws if it is malformed. */
export function withMessages(original: Node, side: Side): Node {
  if (!('errorMessage' in original)) return original
  const { errorMessage, ...node } = original
  if (errorMessage === undefined) return node
  if (typeof errorMessage !== 'string' && !isRecord(errorMessage)) {
    throw new TypeError(`errorMessage must be a string, or an object of them by keyword, not ${kindOf(errorMessage)}`)
  }
  const messages = typeof errorMessage === 'string' ? { _: errorMessage } : errorMessage
  const texts = Object.entries(messages).flatMap(([keyword, entry]) => textsOf(keyword, entry))
  // A fault of output is for the log, and keeps headgate's words.
  if (side === 'output') return node

  const template = texts.map((text) => TEMPLATE.exec(text)?.[0]).find(Boolean)
  if (template) throw new TypeError(`errorMessage cannot fill in ${template}, since a 400 quotes no value; remove it`)
  return { ...node, [MESSAGES]: messages as Messages }
}

function textsOf(keyword: string, entry: unknown): string[] {
  if (keyword !== '_' && !isKeyword(keyword)) {
    throw new TypeError(`errorMessage has the unknown keyword "${keyword}"; put a key's message under "properties"`)
  }
  const name = `errorMessage.${keyword}`
  if (keyword === 'properties' && !isRecord(entry)) {
    throw new TypeError(`${name} must be an object with a string for each key, not ${kindOf(entry)}`)
  }
  const isByKey = isRecord(entry) && (keyword === 'properties' || BY_PROPERTY.includes(keyword))
  const isByIndex = Array.isArray(entry) && keyword === 'items'
  if (!isByKey && !isByIndex) return [asText(name, entry)]
  return Object.entries(entry).map(([key, text]) => asText(`${name}.${key}`, text))
}

function asText(name: string, text: unknown): string {
  if (typeof text !== 'string') throw new TypeError(`${name} must be a string, not ${kindOf(text)}`)
  return text
}
