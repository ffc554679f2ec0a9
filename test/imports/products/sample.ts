import { Type } from '@sinclair/typebox'

export interface Sample {
  name: string
  file: string
  /** As `TextDecoder` names it. The upload does not state it, as a browser would not. */
  encoding?: string
  fields: Parameters<typeof Type.Object>[0]
  sheet: object
  /** The values of each row, in the order of `fields`. */
  rows: unknown[][]
  /** Set where a file has lines that are no rows, which its owner has to remove. */
  fault?: RegExp
}

export const optional = Type.Optional
export const text = (title?: string) => Type.String(title ? { title } : {})
export const number = (title?: string) => Type.Number(title ? { title } : {})
export const integer = (title?: string) => Type.Integer(title ? { title } : {})
export const flag = (title?: string) => Type.Boolean(title ? { title } : {})
export const list = (title?: string) => Type.Array(Type.String(), title ? { title } : {})
const formatted = (format: string) => (title?: string) => Type.String(title ? { format, title } : { format })
export const [day, time, money] = [formatted('date'), formatted('date-time'), formatted('decimal')]

export const US = { locale: 'en-US', timeZone: 'America/New_York' }
export const UK = { locale: 'en-GB', timeZone: 'Europe/London' }
export const DE = { locale: 'de-DE', timeZone: 'Europe/Berlin' }
export const FR = { locale: 'fr-FR', timeZone: 'Europe/Paris' }
export const CN = { locale: 'zh-CN', timeZone: 'Asia/Shanghai' }
export const JP = { locale: 'ja-JP', timeZone: 'Asia/Tokyo' }

/** Node has no encoder for a code page, so this asks the decoder what each byte, and each pair, stands for. */
export function encoded(file: string, encoding: string | undefined): Buffer {
  if (!encoding) return Buffer.from(file)
  if (encoding === 'utf-16le') return Buffer.from(`\ufeff${file}`, 'utf16le')
  const decoder = new TextDecoder(encoding)
  const codes = new Map<string, number[]>()
  for (let code = encoding.startsWith('windows') ? 0xff : 0xfefe; code >= 0; code = code === 0x8100 ? 0xff : code - 1) {
    const bytes = code > 0xff ? [code >> 8, code & 0xff] : [code]
    // Without `stream`, some versions of Node read Windows-1252 as Latin-1.
    codes.set(decoder.decode(Uint8Array.from(bytes), { stream: true }) + decoder.decode(), bytes)
  }
  return Buffer.from(Array.from(file, (character) => codes.get(character)!).flat())
}
