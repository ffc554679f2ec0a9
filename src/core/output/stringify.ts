import type { Shape } from '../schema/shape.js'
import { generate, memoized } from './generate.js'
import { toJson } from './plain-json.js'

/** Writes the JSON of data that has been projected and checked. It trusts the types, and so must see nothing else. */
export type Stringify = (checked: unknown) => string

/** Gives the same text as `JSON.stringify` in less than half the time. What a schema leaves open is left to that. */
export function compileStringify(top: Shape): Stringify {
  const stringify = memoized(stringifierOf)(top)
  return (checked) => {
    try {
      return stringify(checked)
    } catch {
      // The fault lies in a part that the schema leaves open. From the top, its whole path can be named.
      return toJson(checked)
    }
  }
}

type StringifierOf = (shape: Shape) => Stringify

function stringifierOf(shape: Shape, inner: StringifierOf): Stringify {
  const { types, branches } = shape
  if (!types.has('object') && !types.has('array')) return scalar
  const [only, other] = branches.filter((branch) => branch.types.size > 1 || !branch.types.has('null'))
  if (other || types.size > (types.has('null') ? 2 : 1)) return toJson
  const present = types.has('array') ? array(only!, inner) : object(only!, inner)
  return types.has('null') ? (value) => (value === null ? 'null' : present(value)) : present
}

function array({ tuple, items }: Shape, inner: StringifierOf): Stringify {
  if (tuple.length > 0 || !items) return toJson
  const element = inner(items)
  return (value) => {
    let text = ''
    for (const item of value as unknown[]) text += text ? `,${element(item)}` : element(item)
    return `[${text}]`
  }
}

function object(shape: Shape, inner: StringifierOf): Stringify {
  const { properties, required, declaresKeys, rest, patterns, nodes } = shape
  // The key of a conditional part has its type only when that part applies.
  const conditional = nodes.some((node) => node.then ?? node.else ?? node.dependentSchemas)
  if (!declaresKeys || rest || patterns.length > 0 || conditional) return toJson
  if (shape.keys.size > properties.size) return toJson

  const helpers: Record<string, unknown> = { escape }
  // Where the first key may be absent, every key is written with a comma, and the first of those is cut off.
  const startsFixed = required.has(properties.keys().next().value!)
  const terms: string[] = []
  /** The closing quote of a string. Each `+` makes a new string, so it waits to be joined with the next constant. */
  let quote = ''
  for (const [key, property] of properties) {
    const name = JSON.stringify(key)
    const field = `value[${name}]`
    const label = (after = '') =>
      JSON.stringify(`${quote}${startsFixed && terms.length === 0 ? '{' : ','}${name}:${after}`)
    const kind = [...property.types].join()
    const helper = `inner${terms.length}`
    helpers[helper] = inner(property)

    if (!required.has(key)) {
      const present = key in Object.prototype ? `Object.hasOwn(value, ${name})` : `${field} !== undefined`
      terms.push(`(${present} ? ${label()} + ${helper}(${field}) : '${quote}')`)
    } else if (kind === 'string') terms.push(`${label('"')} + escape(${field})`)
    else if (kind === 'integer') terms.push(`${label()} + ${field}`)
    else if (kind === 'boolean') terms.push(`(${field} ? ${label('true')} : ${label('false')})`)
    else terms.push(`${label()} + ${helper}(${field})`)
    quote = required.has(key) && kind === 'string' ? '"' : ''
  }
  const members = terms.join(' + ') || "''"
  return generate(`(value) => ${startsFixed ? members : `'{' + (${members}).slice(1)`} + '${quote}}'`, helpers)
}

function scalar(value: unknown): string {
  if (typeof value === 'string') return `"${escape(value)}"`
  return typeof value === 'number' ? number(value) : String(value)
}

/** Control characters, the quote, the backslash, and surrogates, which need an escape if they stand alone. */
const NEEDS_ESCAPE = /[^ !#-[\]-\ud7ff\ue000-\uffff]/
/** Below this length a loop is done before a regular expression has started. */
const SHORT = 24

function escape(text: string): string {
  return needsEscape(text) ? JSON.stringify(text).slice(1, -1) : text
}

function needsEscape(text: string): boolean {
  if (text.length > SHORT) return NEEDS_ESCAPE.test(text)
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index)
    if (code < 0x20 || code === 0x22 || code === 0x5c || (code & 0xf800) === 0xd800) return true
  }
  return false
}

const HUNDREDTHS = Array.from({ length: 100 }, (_, count) => String(count / 100).slice(1))

/** Printing a fraction costs more than all the rest of a small item. Most are prices, which can be put together. */
function number(value: number): string {
  const hundredths = Math.round(value * 100)
  if (!(value >= 0 && value < 1e7 && hundredths / 100 === value)) return String(value)
  const whole = (hundredths / 100) | 0
  return whole + HUNDREDTHS[hundredths - whole * 100]!
}
