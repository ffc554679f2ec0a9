import { MIMEType } from 'node:util'
import { ownError } from '../../errors/catalog.js'
import type { HttpError } from '../../errors/http-error.js'
import { canonicalCharset } from '../charset.js'

export const FORM = 'application/x-www-form-urlencoded'

export interface BodyType {
  kind: 'json' | 'form'
  charset: string | undefined
}

const PLAIN_JSON: BodyType = { kind: 'json', charset: undefined }

/** What `file --mime` and the libraries built on it say where they cannot tell. The bytes then decide. */
const NO_CHARSET = /^(binary|unknown-8bit)$/i

/** Reads a `Content-Type`, or throws the 415. */
export function bodyTypeOf(header: string | undefined, takesForms: boolean): BodyType {
  if (header === 'application/json') return PLAIN_JSON
  const type = parseMediaType(header)
  const isJson = type?.essence === 'application/json' || type?.subtype.endsWith('+json')
  if (!type || !(isJson || (takesForms && type.essence === FORM))) throw unsupportedType(takesForms)
  return { kind: isJson ? 'json' : 'form', charset: charsetOf(type) }
}

/** Throws the 415 for a charset that Node does not know. */
export function charsetOf(type: MIMEType): string | undefined {
  const label = type.params.get('charset')
  if (!label || NO_CHARSET.test(label)) return undefined
  const charset = canonicalCharset(label)
  if (!charset) {
    throw ownError('UNSUPPORTED_MEDIA_TYPE', 'The charset in Content-Type is unknown; send UTF-8, with charset=utf-8')
  }
  return charset
}

export function parseMediaType(header = ''): MIMEType | undefined {
  try {
    // Node takes quadratic time to trim a run of white space, and nothing that is read here depends on its length.
    return new MIMEType(header.replace(/[ \t]+/g, ' '))
  } catch {
    return undefined
  }
}

export function unsupportedType(takesForms: boolean): HttpError {
  const form = takesForms ? `, or a form with Content-Type: ${FORM}` : ''
  return ownError('UNSUPPORTED_MEDIA_TYPE', `Send the body as JSON with Content-Type: application/json${form}`)
}

/** `curl -d` labels anything as a form, and JSON read as a form is one long unknown key. */
export function assertNotJson(form: string): void {
  if (!/^\s*'?[{[]/.test(form)) return
  throw ownError(
    'UNSUPPORTED_MEDIA_TYPE',
    'The body is JSON but was sent as a form; add Content-Type: application/json',
  )
}
