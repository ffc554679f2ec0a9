import { gzipSync } from 'node:zlib'
import { Type } from '@sinclair/typebox'
import { describe, expect, it } from 'vitest'
import { FILES, importing, read, Row, rows } from '../support/importing.js'
import { adapters, expresses } from '../support/serve.js'
import { collect } from '../support/waiting.js'

const LIMIT = 2_000_000
const ONE = { id: 0, name: 'n0' }
const fault = (detail) => ({ error: [expect.stringContaining(detail)] })
const TOO_MANY = fault('# has more than 2000000 blank rows; remove them')

describe('blank rows', () => {
  describe.each([
    ['csv', '\n'],
    ['csv', ',\r\n'],
    ['ndjson', '\r\n'],
  ])('in %s, as %j', (type, blank) => {
    it('are skipped up to two million', async () => {
      expect(await read(Row, type, FILES[type]([ONE]) + blank.repeat(LIMIT))).toEqual([ONE])
    })

    it('are refused past that, after the items before them', async () => {
      expect(await read(Row, type, FILES[type]([ONE]) + blank.repeat(LIMIT + 1))).toEqual([ONE, TOO_MANY])
    })
  })

  it('are counted over the whole file, above the header too', async () => {
    const half = '\n'.repeat(LIMIT / 2)
    expect(await read(Row, 'csv', `,\nid,name\n${half}0,n0\n${half}1,n1\n`)).toEqual([ONE, TOO_MANY])
  })

  it('are refused where they hide the header', async () => {
    expect(await read(Row, 'csv', ',\n'.repeat(LIMIT) + FILES.csv([ONE]))).toEqual([fault('too many blank rows')])
  })

  it('are refused by their size too', async () => {
    const chunks = Array(65).fill(`${' '.repeat(2 ** 20 - 1)}\n`)
    expect(await read(Row, 'ndjson', chunks)).toEqual([fault('more than 64 MiB of blank rows')])
  })

  it('may follow each item of a longer file', async () => {
    const items = await read(Type.Integer(), 'ndjson', '1\n\n\n'.repeat(LIMIT / 2 + 1))
    expect([items.length, items.at(-1)]).toEqual([LIMIT / 2 + 1, 1])
  })
})

describe('white space around the items of a JSON array', () => {
  const files = (space) => [`${space}[1]`, `[${space}1]`, `[1,${space}2]`, `[1]${space}`]

  it('is skipped up to two million characters in a row', async () => {
    const space = ' '.repeat(LIMIT)
    expect(await read(Type.Integer(), 'json', `${space}[${space}1,${space}2]${space}`)).toEqual([1, 2])
  })

  it('is refused past that', async () => {
    for (const file of files('\n'.repeat(LIMIT + 1))) {
      expect((await read(Type.Integer(), 'json', file)).at(-1)).toEqual(fault('characters of white space in a row'))
    }
  })
})

describe('a long run in a CSV file', () => {
  const marks = (count) => `a${'\u0301'.repeat(count)}${'\u0316'.repeat(count)}`
  const Texts = Type.Object({ name: Type.String(), note: Type.String() })

  it('of combining marks is kept in a cell', async () => {
    expect(await read(Texts, 'csv', `name,note\n${marks(64_000)},b\n`)).toEqual([{ name: marks(64_000), note: 'b' }])
  })

  it.each([
    ['of combining marks', marks(15_000)],
    ['of tabs', `sep=;${'\t'.repeat(60_000)}x`],
  ])('%s is skipped in a title', async (_name, title) => {
    expect(await read(Row, 'csv', `${title}\n${FILES.csv([ONE])}`)).toEqual([ONE])
  })

  it('of padding may follow sep=', async () => {
    expect(await read(Row, 'csv', `sep=:${'\t,;'.repeat(9)}\t \nid:name\n0:n0\n`)).toEqual([ONE])
  })
})

describe('a page', () => {
  const large = rows(12).map(({ id }) => ({ id, name: 'x'.repeat(900_000) }))
  const handler = async ({ body }) => (await collect(body.pages(500))).map((page) => page.map(({ id }) => id))
  const PAGES = [0, 3, 6, 9].map((id) => [id, id + 1, id + 2])

  describe.each(adapters)('on $name', (adapter) => {
    it.each(Object.keys(FILES))('ends once it has taken 2 MiB of %s', async (type) => {
      const server = await importing(adapter, { handler })
      const answer = await server.post(type, gzipSync(FILES[type](large)), { headers: { 'content-encoding': 'gzip' } })
      expect(answer.json()).toEqual(PAGES)
    })
  })

  it.each(expresses)('ends there too if a parser of $name has read the body', async (adapter) => {
    const express = (app, { text }) => app.use(text({ type: '*/*', limit: '20mb' }))
    const server = await importing(adapter, { handler }, {}, { express })
    expect((await server.post('csv', FILES.csv(large))).json()).toEqual(PAGES)
  })
})
