// Routes of every make, and small bodies that become large. A case is one of each, and a way to compress the body.
import { brotliCompressSync, constants, gzipSync } from 'node:zlib'
import { Type } from '@sinclair/typebox'
import { z } from 'zod'
import { randomOf } from './inputs.js'

const names = (count: number) => Array.from({ length: count }, (_, n) => `c${n}`)
const wide = (count: number, value: unknown) => Object.fromEntries(names(count).map((name) => [name, value]))
const nullable = (schema) => Type.Union([schema, Type.Null()])

export const SCHEMAS = {
  'a record of nullable strings': () => Type.Record(Type.String(), nullable(Type.String())),
  'a record of nullable numbers': () => Type.Record(Type.String(), nullable(Type.Number())),
  'many defaults': () => Type.Object(wide(300, Type.Integer({ default: 0 }))),
  'a large default': () =>
    Type.Object({ c0: Type.Optional(Type.Integer()), list: Type.Array(Type.String(), { default: names(300) }) }),
  'a union of records': () =>
    Type.Union([Type.Integer(), Type.Boolean(), Type.String()].map((one) => Type.Record(Type.String(), nullable(one)))),
  'many required keys': () => Type.Object(wide(300, Type.Integer())),
  "Zod's defaults": () => z.object(wide(300, z.int().default(0))),
}

const [CSV, NDJSON, JSON_TYPE] = ['text/csv', 'application/x-ndjson', 'application/json']
const header = names(1000).join()

const BODIES = {
  'short rows under a wide header': () => [CSV, `${header}\n${'1\n'.repeat(30_000)}`],
  'short rows that leave a question open': () => [CSV, `${header}\n${'1.234\n'.repeat(30_000)}`],
  'rows of empty cells': () => [CSV, `${header}\n${`1${','.repeat(999)}\n`.repeat(5000)}`],
  'rows of white space': () => [CSV, `${header}\n${' \n\t\n'.repeat(30_000)}`],
  'empty objects on lines': () => [NDJSON, '{}\n'.repeat(300_000)],
  'an array of empty objects': () => [JSON_TYPE, `[${'{},'.repeat(300_000)}{}]`],
  'one long string': () => [JSON_TYPE, `["${'a'.repeat(2 ** 25)}"]`],
}

const brotli = (bits: number) => (text: string) =>
  brotliCompressSync(text, { params: { [constants.BROTLI_PARAM_LGWIN]: bits, [constants.BROTLI_PARAM_QUALITY]: 5 } })

const CODINGS = { gzip: ['gzip', gzipSync], 'br 22': ['br', brotli(22)], 'br 24': ['br', brotli(24)] }

/** What the server needs to know, as plain data. */
export interface Make {
  adapter: number
  schema: keyof typeof SCHEMAS
  /** With none, the body is no upload. */
  upload?: { maxSkipped: number; sheet?: object; pageSize: number }
}

export interface Case extends Make {
  body: keyof typeof BODIES
  coding: keyof typeof CODINGS
}

const UPLOAD = { maxSkipped: 0, sheet: {}, pageSize: 500 }

/** These have each stopped a server. */
const KNOWN: Case[] = [
  {
    adapter: 0,
    schema: 'a record of nullable strings',
    upload: UPLOAD,
    body: 'short rows under a wide header',
    coding: 'gzip',
  },
  { adapter: 1, schema: 'many required keys', body: 'one long string', coding: 'br 24' },
  { adapter: 2, schema: 'many required keys', upload: UPLOAD, body: 'one long string', coding: 'br 24' },
]

export function casesOf(seed: number, count: number): Case[] {
  const random = randomOf(seed)
  const oneOf = (choices) => choices[random(choices.length)]
  const drawn = Array.from({ length: count }, () => ({
    adapter: random(3),
    schema: oneOf(Object.keys(SCHEMAS)),
    upload: {
      maxSkipped: oneOf([0, 100]),
      sheet: oneOf([undefined, {}, { locale: 'de-DE', timeZone: 'Europe/Berlin' }]),
      pageSize: oneOf([1, 500, 50_000]),
    },
    body: oneOf(Object.keys(BODIES)),
    coding: oneOf(Object.keys(CODINGS)),
  }))
  return [...KNOWN, ...drawn]
}

export function requestOf({ body, coding }: Case): { headers: Record<string, string>; bytes: Buffer } {
  const [[type, text], [name, compress]] = [BODIES[body](), CODINGS[coding]]
  return { headers: { 'content-type': type, 'content-encoding': name }, bytes: compress(text) }
}
