import { Type } from '@sinclair/typebox'
import { upload } from 'headgate'
import { describe, expect, it } from 'vitest'
import { toHeader } from '../../src/client/encode.js'
import { keysIn } from '../../src/core/errors/pointer.js'
import { compileOutput } from '../../src/core/output/output-schema.js'
import { echo, refused } from '../support/echo.js'
import { importing } from '../support/importing.js'
import { adapters, expresses } from '../support/serve.js'

const json = (value, type = 'application/json') => ({ body: JSON.stringify(value), headers: { 'content-type': type } })
const Priced = Type.Object({ 'Price (€)': Type.Number() })

describe.each(adapters)('on $name', (adapter) => {
  describe('a key in a sentence', () => {
    it.each([
      ['Price (€)', 'Price (€)', '#/Price%20(%E2%82%AC)'],
      ['km/h ~1 %41', 'km/h ~1 %41', '#/km~1h%20~01%20%2541'],
      ['two\nlines', 'two%0Alines', '#/two%0Alines'],
    ])('is readable, and only its pointer is encoded: %j', async (key, shown, pointer) => {
      const { server } = await echo(adapter, 'body', Type.Object({ [key]: Type.Number() }))
      const problem = (await server.send('/', { method: 'POST', ...json({}) })).json()
      expect(problem).toMatchObject({ detail: `body/${shown} is required`, errors: [{ pointer }] })
    })

    it('is readable in the fault of an upload', async () => {
      const server = await importing(adapter, { body: upload(Priced) })
      const { detail } = (await server.post('csv', 'Price (€)\nfree\n')).json()
      expect(detail).toBe('body/0/Price (€) must be a number (line 2)')
    })

    it('is readable in the reasons of a union', async () => {
      const ask = await echo(adapter, 'body', Type.Union([Priced, Type.Object({ Größe: Type.Number() })]))
      expect(await ask('/', json({}))).toEqual(
        refused('# matches none of the allowed forms (Price (€) is required; or Größe is required)'),
      )
    })
  })

  it('a Content-Type may have long runs of white space', async () => {
    const ask = await echo(adapter, 'body', Type.String())
    const space = ' \t'.repeat(2000)
    expect(await ask('/', json('é', `application/json${space};${space}charset=utf-8${space};a=b`))).toBe('é')
  })

  it('a URL is checked by its host', async () => {
    const ask = await echo(adapter, 'body', Type.String({ format: 'url' }))
    for (const url of ['https://example.com', 'FTP://me:a@b@example.com:8080/@c?d', 'http://münchen.de/']) {
      expect(await ask('/', json(url))).toBe(url)
    }
    for (const url of ['http://localhost/@example.com', 'http://example.com/a b', `http://${':@'.repeat(200_000)}`]) {
      expect(await ask('/', json(url))).toEqual(refused('# must be a valid url'))
    }
  })

  it('a regular expression may have 4,096 characters', async () => {
    const ask = await echo(adapter, 'body', Type.String({ format: 'regex' }))
    expect(await ask('/', json('a'.repeat(4096)))).toHaveLength(4096)
    for (const text of ['a'.repeat(4097), '('])
      expect(await ask('/', json(text))).toEqual(refused('# must be a valid regex'))
  })

  it('keys that are indexes survive defaults and decoding', async () => {
    const Shout = Type.Transform(Type.String())
      .Decode((text) => text.toUpperCase())
      .Encode(String)
    const ask = await echo(adapter, 'body', Type.Object({ a: Shout, b: Type.Integer({ default: 1 }) }))
    const indexes = { 0: 'x', 1023: 'y', [2 ** 30]: 'z' }
    expect(await ask('/', json({ ...indexes, a: 'a' }))).toEqual({ ...indexes, a: 'A', b: 1 })
  })
})

it.each(expresses)('a parser of $name may give a very long list', async (adapter) => {
  const ids = Array(200_000).fill('1')
  const parse = (request, _response, next) => request.resume().on('end', () => ((request.body = { ids }), next()))
  const app = { express: (express) => express.use(parse) }
  const ask = await echo(adapter, 'body', Type.Object({ ids: Type.Array(Type.Integer()) }), { app })
  const form = { body: 'ids=1', headers: { 'content-type': 'application/x-www-form-urlencoded' } }
  expect((await ask('/', form)).ids).toHaveLength(ids.length)
})

it('the client encodes a header of any length', () => {
  expect(toHeader('a', 'é'.repeat(200_000))).toBe('\xc3\xa9'.repeat(200_000))
})

it('keys that are indexes are written with the others', () => {
  const { check, json: write } = compileOutput('item', Type.Record(Type.String(), Type.Integer()))
  const text = '{"1023":1,"a":2,"__proto__":3}'
  expect(write(check(JSON.parse(text)))).toBe(text)
})

it('a key is readable in an error about output', () => {
  expect(() => compileOutput('item', Priced).check({})).toThrow('#/Price (€) is required')
  expect(() => compileOutput('item', Priced).json({ 'Price (€)': 1n })).toThrow('a BigInt at #/Price (€)')
})

it("a pointer gives its keys, even another service's that is not well formed", () => {
  expect(keysIn('#/a~1b/%E2%82%AC/100%')).toEqual(['a/b', '€', '100%'])
})
