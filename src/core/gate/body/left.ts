import { ownError } from '../../errors/catalog.js'
import { ParsedBody, type AppRoute, type RawRequest } from '../../exchange.js'
import type { Issues } from '../../schema/issues.js'
import { isRecord } from '../../values.js'
import type { InputSchema } from '../input-schema.js'
import type { TextRules } from '../text/rules.js'
import { leftFields } from '../text/left.js'
import { assertNotJson, FORM, parseMediaType } from './media-type.js'
import { parseBody, type Body } from './parse.js'
import { assertSound } from './parsed.js'

const LEFT_FORM: TextRules = { blankIsAbsent: true, alwaysSplit: false, keepsTextWhole: true }

/**
 * The validated value of a body in one of the app's routes. The app's guards have judged what its parser made, so
 * nothing is parsed here that they could not see into.
 */
export function parseLeftBody(
  schema: InputSchema,
  request: RawRequest,
  app: AppRoute,
  body: Body,
  issues: Issues,
): unknown {
  if (!(body instanceof ParsedBody)) {
    // `application/json;` gets past the `express.json()` of Express 4, and so past every guard that relies on that.
    if (app.hasMetParser) throw ownError('UNSUPPORTED_MEDIA_TYPE', 'This server has no parser for that Content-Type')
    return parseBody(schema, request, body, issues)
  }

  const { value } = body
  const header = request.headers['content-type']
  const type = header === 'application/json' ? header : parseMediaType(header)?.essence
  const isForm = type === FORM || type === 'multipart/form-data'
  if (isForm && isRecord(value) && !Buffer.isBuffer(value) && schema.shape.types.has('object')) {
    assertNotJson(Object.keys(value)[0] ?? '')
    return schema.fromText(leftFields(value, schema.keys), LEFT_FORM, issues)
  }
  if (isNothing(request, value)) return parseBody(schema, request, new ParsedBody(undefined), issues)
  if (Buffer.isBuffer(value)) return parseBody(schema, request, body, issues)
  assertSound(value)
  return schema.fromValue(value, issues)
}

/** `express.json()` makes `{}` of nothing. */
function isNothing({ headers }: RawRequest, value: unknown): boolean {
  if (value === undefined) return true
  const mayHaveBody = headers['transfer-encoding'] !== undefined || (headers['content-length'] ?? '0') !== '0'
  return !mayHaveBody && (value === '' || (isRecord(value) && Object.keys(value).length === 0))
}
