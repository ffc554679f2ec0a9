import type { Ajv2020, ErrorObject } from 'ajv/dist/2020.js'
import { throwAt } from './faults.js'
import { childrenOf, mapChildren, MESSAGES, REFINEMENTS, type Document, type Node } from './json-schema.js'
import { addFormats, multipleOf, uniqueItems } from './keywords.js'
import { loadAjv } from './load-ajv.cjs'
import { numbered, refine, REFINE } from './refinements.js'
import { registeredFormat } from './registered-formats.js'
import { DYNAMIC_REFERENCES } from './supported.js'

/** Stops at the first fault, which it leaves in `errors`. Listing them all is the job of `explain`. */
export interface Validator {
  (value: unknown): boolean
  errors?: ErrorObject[] | null
}

/** What documents of an API add to a schema. They say nothing about a value. */
const ANNOTATIONS = /^(x-.*|example|discriminator|externalDocs|xml)$/

/** Checks nothing. It carries a node's `errorMessage` to the `parentSchema` of Ajv's errors. */
export const WORDING = 'headgate:wording'

/** Patterns are Unicode, as JSON Schema says, but many in use have an escape such as `\_` that only older syntax takes. */
export function toRegExp(pattern: string): RegExp {
  try {
    return new RegExp(pattern, 'u')
  } catch {
    return new RegExp(pattern)
  }
}

function createAjv(ownProperties: boolean): Ajv2020 {
  const ajv = new (loadAjv().Ajv2020)({
    strict: false,
    strictSchema: true,
    strictNumbers: true,
    allowMatchingProperties: true,
    ownProperties,
    verbose: true,
    logger: false,
    code: { optimize: false, regExp: Object.assign((pattern: string) => toRegExp(pattern), { code: 'toRegExp' }) },
  })
  addFormats(ajv)
  ajv.removeKeyword('multipleOf').addKeyword(multipleOf).removeKeyword('uniqueItems').addKeyword(uniqueItems)
  return ajv.addKeyword(refine).addKeyword(WORDING)
}

let knownAjv: Ajv2020 | undefined
const usualAjv = () => (knownAjv ??= createAjv(false))
/** Asking whether each key is the object's own doubles the time of a check, and only a key like `valueOf` needs it. */
let carefulAjv: Ajv2020 | undefined
const INHERITED_KEY = new RegExp(`"(${Object.getOwnPropertyNames(Object.prototype).join('|')})"`)

/** Routes repeat their schemas, and `explain` asks for `{ "type": "string" }` over and over. */
const compiled = new Map<string, Validator>()

export function compileValidator({ root, defs }: Document): Validator {
  const schema = forAjv({ ...root, $defs: defs })
  const key = JSON.stringify(schema)
  let validator = compiled.get(key)
  if (!validator) compiled.set(key, (validator = compile(schema, INHERITED_KEY.test(key))))
  return validator
}

function compile(schema: Node, careful: boolean): Validator {
  const ajv = careful ? (carefulAjv ??= createAjv(true)) : usualAjv()
  addRegisteredFormats(ajv, schema)
  try {
    return ajv.compile(schema)
  } catch (error) {
    const format = /unknown format "(.*?)"/.exec(String(error))?.[1]
    const keyword = /unknown keyword: "(.*?)"/.exec(String(error))?.[1]
    if (format) {
      const message = `unknown format "${format}"; use a pattern, or one of ${ownFormats().join(', ')}, or ${REGISTER}`
      throwAt(schema, (node) => node.format === format, new TypeError(message))
    }
    if (keyword) {
      const message = `unknown keyword "${keyword}"; fix its spelling, or begin it with "x-"`
      throwAt(schema, (node) => keyword in node, new TypeError(message))
    }
    throw error
  }
}

const REGISTER =
  "set it in TypeBox's registry before the route is declared (in a bundle, in that of require('@sinclair/typebox'))"

/** The formats that have come from TypeBox. Zod may have others of the same names. */
const registered = new Set<string>()

function addRegisteredFormats(ajv: Ajv2020, node: Node): void {
  const { format } = node
  if (typeof format === 'string' && !(format in ajv.formats)) {
    const check = registeredFormat(format)
    if (check) {
      ajv.addFormat(format, check)
      registered.add(format)
    }
  }
  for (const child of childrenOf(node)) addRegisteredFormats(ajv, child)
}

function ownFormats(): string[] {
  return Object.keys(usualAjv().formats).filter((format) => !registered.has(format))
}

export function isKeyword(name: string): boolean {
  return Object.hasOwn(usualAjv().RULES.keywords, name) || name === 'additionalItems'
}

function forAjv(original: Node): Node {
  const entries = Object.entries(mapChildren(original, forAjv))
  const node: Node = Object.fromEntries(entries.filter(([keyword]) => !ANNOTATIONS.test(keyword)))
  if (original[REFINEMENTS]) node[REFINE] = numbered(original[REFINEMENTS])
  if (original[MESSAGES]) node[WORDING] = original[MESSAGES]
  // Ajv checks properties in order. With the tags first, a recursive union leaves a wrong branch before descending
  // into it; otherwise each level of nesting would double the work.
  if (node.properties) {
    const rank = ([, property]: [string, Node]) => ('const' in property || 'enum' in property ? 0 : 1)
    node.properties = Object.fromEntries(Object.entries(node.properties).sort((a, b) => rank(a) - rank(b)))
  }
  return node
}

/** Drops what only the library that wrote a schema can check, such as Zod's `cuid` format and its users' metadata. */
export function withKnownRules(original: Node): Node {
  const entries = Object.entries(mapChildren(original, withKnownRules))
  return Object.fromEntries(entries.filter(([keyword, value]) => isKnown(keyword, value)))
}

function isKnown(keyword: string, value: unknown): boolean {
  if (keyword === 'format') return ownFormats().includes(String(value))
  if (keyword === 'id' || DYNAMIC_REFERENCES.includes(keyword)) return false
  if (keyword === 'additionalItems' || keyword === '$anchor') return true
  return keyword in usualAjv().RULES.keywords || ANNOTATIONS.test(keyword)
}
