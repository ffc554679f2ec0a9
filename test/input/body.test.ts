import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib'
import { Type } from '@sinclair/typebox'
import { describe, expect, it, vi } from 'vitest'
import { echo, refused } from '../support/echo.js'
import { adapters, expresses, serve } from '../support/serve.js'

const JSON_TYPE = 'application/json'
const FORM = 'application/x-www-form-urlencoded'
const Product = Type.Object({ name: Type.String(), price: Type.Integer(), gift: Type.Boolean({ default: false }) })
const product = { name: 'Café “€”', price: 5, gift: false }
const text = '{\r\n  "name": "Café “€”",\r\n  "price": 5\r\n}\r\n'
const utf16 = (value) => Buffer.from(value, 'utf16le')
const windows1252 = Buffer.from(text.replace('“€”', '\x93\x80\x94'), 'latin1')
const sent = (body, type, coding) => ({
  body,
  headers: { ...(type && { 'content-type': type }), ...(coding && { 'content-encoding': coding }) },
})
const unsupported = (detail) => ({ status: 415, detail: expect.stringContaining(detail) })

describe.each(adapters)('a body on $name', (adapter) => {
  it.each([
    ['JSON with CRLF', text, JSON_TYPE],
    ['+json', text, 'application/merge-patch+json'],
    ['a type in capitals', text, 'Application/JSON; Charset="UTF-8"'],
    ['a BOM', `\ufeff${text}`, JSON_TYPE],
    ['UTF-16 with a BOM', utf16(`\ufeff${text}`), JSON_TYPE],
    ['big-endian UTF-16', utf16(`\ufeff${text}`).swap16(), JSON_TYPE],
    ['UTF-16 without a BOM', utf16(text), JSON_TYPE],
    ['UTF-16 that is called UTF-8', utf16(`\ufeff${text}`), `${JSON_TYPE}; charset=utf-8`],
    ['windows-1252', windows1252, `${JSON_TYPE}; charset=windows-1252`],
    ['gzip', gzipSync(text), JSON_TYPE, 'gzip'],
    ['deflate', deflateSync(text), JSON_TYPE, 'deflate'],
    ['raw deflate', deflateRawSync(text), JSON_TYPE, 'deflate'],
    ['br', brotliCompressSync(text), JSON_TYPE, 'br'],
    ['a form', 'name=Caf%C3%A9+%E2%80%9C%E2%82%AC%E2%80%9D&price=5&gift=', FORM],
    ['a form that is not escaped', 'name=Café “€”&price=5\n', FORM],
    ['a form in windows-1252', 'name=Caf%E9+%93%80%94&price=5', `${FORM}; charset=windows-1252`],
  ])('reads %s', async (_name, body, type, coding) => {
    expect(await (await echo(adapter, 'body', Product))('/', sent(body, type, coding))).toEqual(product)
  })

  it.each([
    [
      'bytes that are not UTF-8',
      windows1252,
      '# is not valid UTF-8; send UTF-8, or name the encoding in Content-Type, as in charset=windows-1252',
    ],
    [
      'broken JSON',
      '{\n"name": "x",\n}',
      '# is not valid JSON: expected a key in double quotes at position 15 (line 3, column 1)',
    ],
    [
      'JSON cut short',
      '{"name": "x',
      '# is not valid JSON: expected a closing double quote at position 11 (line 1, column 12), where the body ends',
    ],
    ['no body', undefined, '# is required, but the request has no body'],
    ['a number in quotes', '{"name":"x","price":"5"}', '#/price must be an integer'],
    ['null for a default', '{"name":"x","price":5,"gift":null}', '#/gift must be true or false'],
    [
      'an integer that would be rounded',
      '{"name":"x","price":9007199254740993}',
      '#/price has more digits than a number can hold exactly; the limit is 9007199254740991',
    ],
    ['a repeated key', '{"name":"x","price":1,"price":2}', '#/price must be given only once'],
    ['__proto__', '{"a":{"\\u005f_proto__":{}}}', '#/a must not have a key named __proto__'],
    ['deep nesting', '['.repeat(500_000), '# must not be nested more than 64 levels deep'],
  ])('refuses %s', async (_name, body, fault) => {
    expect(await (await echo(adapter, 'body', Product))('/', sent(body, JSON_TYPE))).toEqual(refused(fault))
  })

  it.each([
    ['text/plain', sent(text, 'text/plain'), unsupported('Content-Type: application/json')],
    ['multipart', sent(text, 'multipart/form-data; boundary=x'), unsupported('Content-Type: application/json')],
    ['no type', sent(text), unsupported('Content-Type: application/json')],
    ['a malformed type', sent(text, 'json'), unsupported('Content-Type: application/json')],
    ['JSON sent as a form', sent(text, FORM), unsupported('add Content-Type: application/json')],
    ['an unknown charset', sent(text, `${JSON_TYPE}; charset=klingon`), unsupported('charset=utf-8')],
    ['an unknown coding', sent(text, JSON_TYPE, 'compress'), unsupported('Content-Encoding: gzip')],
    ['broken gzip', sent(text, JSON_TYPE, 'gzip'), refused('# is not valid gzip data, as its Content-Encoding says')],
    ['a form with too many keys', sent('a=1&'.repeat(1001), FORM), refused('# must have at most 1000 keys')],
    ['no body and no type', {}, refused('# is required, but the request has no body')],
  ])('says what to send instead of %s', async (_name, init, expected) => {
    expect(await (await echo(adapter, 'body', Product))('/', init)).toEqual(expected)
  })

  it('may be optional, and may come with a DELETE', async () => {
    const ask = await echo(adapter, 'body', Type.Optional(Product), { method: 'DELETE' })
    expect(await ask('/')).toBeUndefined()
    const headers = { 'content-type': JSON_TYPE, 'content-length': Buffer.byteLength(text) }
    expect(await ask('/', { body: text, headers })).toEqual(product)
  })

  it('fills defaults inside arrays and unions, with a copy for each request', async () => {
    const Line = Type.Union([Type.Object({ tags: Type.Array(Type.String(), { default: [] }) }), Type.Null()])
    const handler = ({ body }) => (body[0].tags.push('x'), { value: body })
    const ask = await echo(adapter, 'body', Type.Array(Line), { handler })
    await ask('/', { json: [{}] })
    expect(await ask('/', { json: [{}, null] })).toEqual([{ tags: ['x'] }, null])
  })

  describe('over bodyLimit', () => {
    const tooLarge = { status: 413, code: 'CONTENT_TOO_LARGE', detail: 'The body must be at most 100000 bytes' }
    const limited = () =>
      serve(adapter, { method: 'POST', body: Type.String(), bodyLimit: 100_000, handler: ({ body }) => body.length })

    it.each([
      ['by its declared length', { 'content-length': 10 ** 9 }, 1],
      ['as its chunks arrive', {}, 100_001],
    ])('is refused %s, before its end', async (_name, headers, size) => {
      const client = (await limited()).connect('/', {
        method: 'POST',
        body: null,
        headers: { 'content-type': JSON_TYPE, ...headers },
      })
      client.request.write('x'.repeat(size))
      expect((await client.finished).json()).toMatchObject(tooLarge)
      client.leave()
    })

    it('is refused once decompressed', async () => {
      const bomb = gzipSync(Buffer.alloc(50_000_000))
      expect(
        (await (await limited()).send('/', { method: 'POST', ...sent(bomb, JSON_TYPE, 'gzip') })).json(),
      ).toMatchObject(tooLarge)
    })

    it('is refused in a way that fetch can read', async () => {
      const response = await fetch((await limited()).url, {
        method: 'POST',
        ...sent('x'.repeat(20_000_000), JSON_TYPE),
      })
      expect(await response.json()).toMatchObject(tooLarge)
    })

    it('begins one byte past the limit', async () => {
      expect((await (await limited()).send('/', { method: 'POST', json: 'x'.repeat(99_998) })).json()).toBe(99_998)
    })
  })

  it("may be larger than the framework's own limit", async () => {
    const ask = await echo(adapter, 'body', Type.String(), { bodyLimit: 3_000_000 })
    expect(await ask('/', { json: 'x'.repeat(2_000_000) })).toHaveLength(2_000_000)
  })

  it('that is cut short is an abort', async () => {
    const handler = vi.fn()
    const server = await serve(adapter, { method: 'POST', body: Type.Integer(), handler })
    const client = server.connect('/', {
      method: 'POST',
      body: null,
      headers: { 'content-type': JSON_TYPE, 'content-length': 10 },
    })
    server.http.once('request', () => setImmediate(client.leave))
    client.request.write('1')
    expect((await server.ends.at(0)).outcome).toBe('aborted')
    expect([handler.mock.calls, server.complaints()]).toEqual([[], []])
  })

  it("leaves the app's other routes and parsers as they were", async () => {
    const app = {
      fastify: (fastify) => fastify.post('/own', (request) => ({ own: request.body })),
      afterExpress: (router, express) =>
        router.post('/own', express.json(), (request, response) => response.json({ own: request.body })),
    }
    const { server } = await echo(adapter, 'body', Product, { app })
    expect((await server.send('/own', { method: 'POST', json: { a: 1 } })).json()).toEqual({ own: { a: 1 } })
    expect((await server.send('/own', { method: 'POST', ...sent('a=1', FORM) })).text).not.toContain('"a"')
  })

  it('is ignored by a route that declares none', async () => {
    const server = await serve(adapter, { method: 'POST', handler: () => 'fine' })
    expect((await server.send('/', { method: 'POST', ...sent('{broken', JSON_TYPE) })).json()).toBe('fine')
    expect((await server.send('/', { method: 'POST', ...sent(undefined, JSON_TYPE) })).json()).toBe('fine')
  })
})

describe.each(expresses)('a body that a parser of $name has read', (adapter) => {
  const Basket = Type.Object({
    size: Type.Integer(),
    owner: Type.Optional(Type.Object({ ids: Type.Array(Type.Integer()) })),
  })
  const basket = { size: 1, owner: { ids: [2, 3] } }
  const form = sent('size=1&owner[ids][]=2&owner[ids][]=3', FORM)

  it.each([
    ['json', {}, { json: basket }, basket],
    ['json', {}, { json: { size: '1' } }, refused('#/size must be an integer')],
    ['json', {}, sent(undefined, JSON_TYPE), refused('# is required, but the request has no body')],
    ['json', {}, sent('{"size":9007199254740993}', JSON_TYPE), refused(expect.stringContaining('more digits'))],
    ['json', {}, form, basket],
    ['urlencoded', { extended: true }, form, basket],
    ['urlencoded', { extended: false }, form, basket],
    ['urlencoded', { extended: false }, sent('{"size":1}', FORM), unsupported('add Content-Type')],
    ['raw', { type: '*/*' }, { json: basket }, basket],
    ['text', { type: '*/*' }, { json: basket }, basket],
  ])('is validated after express.%s(%j): %#', async (parser, options, init, expected) => {
    const ask = await echo(adapter, 'body', Basket, {
      app: { express: (app, express) => app.use(express[parser](options)) },
    })
    expect(await ask('/', init)).toEqual(expected)
  })
})
