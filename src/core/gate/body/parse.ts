import { fault } from '../../errors/fault.js'
import { ParsedBody, type RawRequest } from '../../exchange.js'
import type { Issues } from '../../schema/issues.js'
import { isRecord } from '../../values.js'
import { decodeText, detectCharset, notInCharset } from '../charset.js'
import type { InputSchema } from '../input-schema.js'
import { Unreadable } from '../limits.js'
import type { TextRules } from '../text/rules.js'
import { Field } from '../text/field.js'
import { locate, parseUrlEncoded } from '../text/urlencoded.js'
import { parseJson } from './json.js'
import { assertNotJson, bodyTypeOf, FORM, type BodyType } from './media-type.js'
import { assertSound, toFields } from './parsed.js'

export type Body = Buffer | ParsedBody | Unreadable

const FORM_RULES: TextRules = { blankIsAbsent: true, alwaysSplit: false }

/** The validated value of a body. Throws `Unreadable` when there is none to validate, and the 415. */
export function parseBody(schema: InputSchema, request: RawRequest, body: Body, issues: Issues): unknown {
  if (body instanceof Unreadable) throw body
  const header = request.headers['content-type']
  const couldBeForm = schema.shape.types.has('object')
  const takesForms = schema.takesForms || (couldBeForm && isReadByApp(body))

  // A form whose only fields are unticked checkboxes is empty, and is still a form.
  if (isEmpty(request, body) && !(couldBeForm && header?.toLowerCase().startsWith(FORM))) {
    if (!schema.optional) throw new Unreadable(fault('required', 'is required, but the request has no body'))
    return schema.fromValue(undefined, issues)
  }

  const type = bodyTypeOf(header, takesForms)
  const content = body instanceof ParsedBody ? fromParser(schema, type, body.value) : fromBytes(schema, type, body)
  return content instanceof Field ? schema.fromText(content, FORM_RULES, issues) : schema.fromValue(content, issues)
}

/** An app that has a parser for forms has chosen to take them. Raw text and bytes are no such choice. */
function isReadByApp(body: Buffer | ParsedBody): boolean {
  return body instanceof ParsedBody && isRecord(body.value) && !Buffer.isBuffer(body.value)
}

function isEmpty({ headers }: RawRequest, body: Buffer | ParsedBody): boolean {
  if (!(body instanceof ParsedBody)) return body.length === 0
  // `express.json()` makes `{}` of nothing.
  return body.value === undefined || headers['content-length'] === '0'
}

function fromBytes(schema: InputSchema, type: BodyType, bytes: Buffer): unknown {
  const { charset, content } = detectCharset(bytes, type.charset)
  if (type.kind === 'json') return parseJson(decodeBody(content, charset))

  // A form's escapes stand for bytes of its charset, so it is split before it is decoded.
  const wide = /^utf-(16|32)/.test(charset)
  const form = (wide ? Buffer.from(decodeBody(content, charset)) : content).toString('latin1')
  assertNotJson(form)
  // A line break in a value is escaped; a bare one at the end comes from the file that the form was kept in.
  return parseUrlEncoded(form.replace(/\r?\n$/, ''), schema.keys, wide ? 'utf-8' : charset)
}

function decodeBody(bytes: Buffer, charset: string): string {
  const text = decodeText(bytes, charset)
  if (text !== undefined) return text
  throw notInCharset(charset)
}

function fromParser(schema: InputSchema, type: BodyType, value: unknown): unknown {
  // These come from `express.raw()` and `express.text()`, which leave the parsing to us.
  if (Buffer.isBuffer(value)) return fromBytes(schema, type, value)
  if (typeof value === 'string' && !schema.shape.types.has('string')) {
    return fromBytes(schema, { ...type, charset: 'utf-8' }, Buffer.from(value))
  }
  assertSound(value)
  if (type.kind === 'json' || !isRecord(value)) return value
  assertNotJson(Object.keys(value)[0] ?? '')
  return toFields(value, new Field(), (field, key) => locate(field, key, schema.keys))
}
