import { Ajv2020, type ErrorObject } from 'ajv/dist/2020.js'
import formats from 'ajv-formats'
import { throwAt } from './faults.js'
import { mapChildren, REFINEMENTS, type Document, type Node } from './json-schema.js'
import { dateTime, DECIMAL, multipleOf, regex, uniqueItems, url } from './keywords.js'
import { numbered, refine, REFINE } from './refinements.js'
import { DYNAMIC_REFERENCES } from './supported.js'

/** Stops at the first fault, which it leaves in `errors`. Listing them all is the job of `explain`. */
export interface Validator {
  (value: unknown): boolean
  errors?: ErrorObject[] | null
}

const OPENAPI_KEYWORDS = /^(x-.*|example|discriminator|externalDocs|xml)$/

/** Patterns are Unicode, as JSON Schema says, but many in use have an escape such as `\_` that only older syntax takes. */
export function toRegExp(pattern: string): RegExp {
  try {
    return new RegExp(pattern, 'u')
  } catch {
    return new RegExp(pattern)
  }
}

function createAjv(ownProperties: boolean): Ajv2020 {
  const ajv = new Ajv2020({
    strict: false,
    strictSchema: true,
    strictNumbers: true,
    allowMatchingProperties: true,
    ownProperties,
    verbose: true,
    logger: false,
    code: { optimize: false, regExp: Object.assign((pattern: string) => toRegExp(pattern), { code: 'toRegExp' }) },
  })
  formats.default(ajv).addFormat('date-time', dateTime).addFormat('url', url).addFormat('regex', regex)
  ajv.addFormat('decimal', DECIMAL)
  ajv.removeKeyword('multipleOf').addKeyword(multipleOf).removeKeyword('uniqueItems').addKeyword(uniqueItems)
  return ajv.addKeyword(refine)
}

const ajv = createAjv(false)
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
  try {
    return (careful ? (carefulAjv ??= createAjv(true)) : ajv).compile(schema)
  } catch (error) {
    const format = /unknown format "(.*?)"/.exec(String(error))?.[1]
    const keyword = /unknown keyword: "(.*?)"/.exec(String(error))?.[1]
    if (format) {
      const message = `unknown format "${format}"; use a pattern, or one of ${knownFormats()}`
      throwAt(schema, (node) => node.format === format, new TypeError(message))
    }
    if (keyword) {
      const message = `unknown keyword "${keyword}"; fix its spelling, or begin it with "x-"`
      throwAt(schema, (node) => keyword in node, new TypeError(message))
    }
    throw error
  }
}

function knownFormats(): string {
  return Object.keys(ajv.formats).join(', ')
}

function forAjv(original: Node): Node {
  const entries = Object.entries(mapChildren(original, forAjv))
  const node: Node = Object.fromEntries(entries.filter(([keyword]) => !OPENAPI_KEYWORDS.test(keyword)))
  if (original[REFINEMENTS]) node[REFINE] = numbered(original[REFINEMENTS])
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
  if (keyword === 'format') return String(value) in ajv.formats
  if (keyword === 'id' || DYNAMIC_REFERENCES.includes(keyword)) return false
  if (keyword === 'additionalItems' || keyword === '$anchor') return true
  return keyword in ajv.RULES.keywords || OPENAPI_KEYWORDS.test(keyword)
}
