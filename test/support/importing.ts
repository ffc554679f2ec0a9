import { Type } from '@sinclair/typebox'
import { readRows, upload } from 'headgate'
import { expect } from 'vitest'
import { serve } from './serve.js'
import { collect, outcome } from './waiting.js'

export const TYPES = { ndjson: 'application/x-ndjson', json: 'application/json', csv: 'text/csv' }

export const Row = Type.Object({ id: Type.Integer(), name: Type.String() })
export const rows = (count) => Array.from({ length: count }, (_, id) => ({ id, name: `n${id}` }))

/** Rows of `id` and `name` as a file. Each is on the line after its index, and in CSV on the one after that. */
export const FILES = {
  ndjson: (items) => items.map((item) => `${JSON.stringify(item)}\n`).join(''),
  json: (items) => `[${items.map((item) => JSON.stringify(item)).join(',\n')}]`,
  csv: (items) => `id,name\n${items.map(({ id, name }) => `${id},${name}\n`).join('')}`,
}

/** Serves an import, which by default answers with its items. */
export async function importing(adapter, definition = {}, options = {}, app = {}) {
  const keys = { method: 'POST', body: upload(Row), handler: ({ body }) => collect(body), ...definition }
  const server = await serve(adapter, keys, options, app)
  const init = (type, body, { headers, ...more } = {}) => ({
    method: 'POST',
    body,
    headers: { 'content-type': TYPES[type] ?? type, ...headers },
    ...more,
  })
  return {
    ...server,
    post: (...args) => server.send('/', init(...args)),
    /** Starts an upload that the test writes itself. */
    begin: (type, more) => server.connect('/', init(type, null, more)),
  }
}

/**
 * Reads an upload from exactly these chunks, which a socket would join. Gives its items, followed by `{ error }` with
 * the details of a 400, or the status of another refusal.
 */
export async function read(item, type, chunks, options = {}) {
  async function* file() {
    for (const chunk of [chunks].flat()) yield Buffer.from(chunk)
  }
  const body = readRows(file(), item, { ...options, type: TYPES[type] ?? type })
  const told = (error) =>
    error.status === 400
      ? error.problem.errors.map(({ pointer, detail }) => `${pointer} ${detail}`)
      : (error.status ?? error)
  return (await outcome(body)).map((entry) => (entry?.error instanceof Error ? { error: told(entry.error) } : entry))
}

/** Matches how `read` gives a 400, with a pattern for each of its faults. */
export const fault = (...parts) => ({ error: parts.map((part) => expect.stringMatching(part)) })

export const bytewise = (file) => Array.from(Buffer.from(file), (byte) => Buffer.of(byte))
