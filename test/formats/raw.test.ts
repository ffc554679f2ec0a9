import { createReadStream, readFileSync } from 'node:fs'
import { Type } from '@sinclair/typebox'
import { describe, expect, it } from 'vitest'
import { adapters, handlers, serve } from '../support/serve.js'

async function* apart(items) {
  for (const item of items) yield await new Promise((resolve) => setImmediate(resolve, item))
}

describe.each([...adapters, ...handlers])('formats on $name', (adapter) => {
  describe.each([
    ['text', 'text/plain; charset=utf-8'],
    ['bytes', 'application/octet-stream'],
  ])('%s', (format, type) => {
    const download = async (stream) => (await serve(adapter, { formats: [format], stream })).send()
    const smile = Buffer.from('😀')

    it.each([
      ['together', (items) => items],
      ['apart', apart],
    ])('passes items through that arrive %s, split characters too', async (_name, pace) => {
      const items = ['', '<b>\r\n', smile.subarray(0, 1), new Uint8Array(smile.subarray(1)), 'a\ud83d', '', '\ude00']
      expect(await download(() => pace(items))).toMatchObject({
        text: '<b>\r\n😀a😀',
        complete: true,
        headers: { 'content-type': type, 'x-content-type-options': 'nosniff' },
      })
    })

    it('is not fooled by a source that reuses its buffer', async () => {
      const buffer = Buffer.alloc(1)
      const { bytes } = await download(function* () {
        for (const byte of [0, 255, 128]) yield buffer.fill(byte)
      })
      expect([...bytes]).toEqual([0, 255, 128])
    })

    it.each([[{}], [1], ['\ud83d']])('aborts at %j', async (item) => {
      expect(await download(() => ['a', item])).toMatchObject({ text: 'a', complete: false })
    })

    it('sends a file, and a missing one is an error before the response opens', async () => {
      const { bytes } = await download(() => createReadStream('package-lock.json', { highWaterMark: 1000 }))
      expect(bytes.equals(readFileSync('package-lock.json'))).toBe(true)
      expect((await download(() => createReadStream('no-such-file'))).status).toBe(500)
    })
  })

  it("writes a user's own Format", async () => {
    const xml = {
      name: 'xml',
      mediaTypes: ['application/xml'],
      encoder: () => ({
        start: () => '<list>',
        item: (n) => `<n>${n}</n>`,
        end: () => '</list>',
        fail: ({ code }) => `<error code="${code}"/>`,
      }),
    }
    const definition = { query: Type.Object({ n: Type.Number() }), item: Type.Integer(), formats: ['json', xml] }
    const server = await serve(adapter, { ...definition, stream: ({ query }) => [1, query.n] })
    const accept = 'application/xml'
    expect(await server.send('/?n=2', { accept })).toMatchObject({
      text: '<list><n>1</n><n>2</n></list>',
      complete: true,
    })
    expect(await server.send('/?n=2.5', { accept })).toMatchObject({
      text: '<list><n>1</n><error code="INTERNAL_SERVER_ERROR"/>',
      complete: false,
    })
  })

  describe('formatParam', () => {
    const definition = {
      query: Type.Object({}, { additionalProperties: false }),
      formats: ['json', 'csv'],
      stream: ({ format }) => [{ format }],
    }

    it.each([
      ['?format=csv', 'format\r\ncsv\r\n'],
      ['?format=CSV', 'format\r\ncsv\r\n'],
      ['?format=', '[{"format":"json"}]'],
    ])('lets %s override Accept', async (query, text) => {
      const server = await serve(adapter, definition, { formatParam: 'format' })
      expect((await server.send(`/${query}`, { accept: 'json' })).text).toBe(text)
    })

    it('refuses a format that the route lacks, naming those it has', async () => {
      const server = await serve(adapter, definition, { formatParam: 'format' })
      expect((await server.send('/?format=xml')).json().errors).toEqual([
        {
          in: 'query',
          pointer: '#/format',
          detail: 'must be one of "json", "csv"',
          code: 'enum',
          params: { values: ['json', 'csv'] },
        },
      ])
    })

    it('is off by default', async () => {
      const server = await serve(adapter, { ...definition, query: undefined })
      expect((await server.send('/?format=csv')).text).toBe('[{"format":"json"}]')
    })
  })
})
