import { Type } from '@sinclair/typebox'
import { HttpError, route } from 'headgate'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { adapters } from '../support/serve.js'

const handler = () => 1
const stream = () => []
const object = (property) => Type.Object({ a: property })

describe('a faulty declaration', () => {
  it.each([
    [{}, 'give either handler(), for one value, or stream(), for many'],
    [{ handler, stream }, 'give either handler()'],
    [{ handler, querystring: {} }, 'unknown key "querystring"; use one of method, path, params, query'],
    [{ handler: 'x' }, 'handler must be a function'],
    [{ async *handler() {} }, 'handler() sends one value; to send many, name it stream()'],
    [{ stream, async check() {} }, 'check() must be synchronous; move awaited work into before()'],
    [{ stream, formats: ['xml'] }, 'formats: unknown format "xml"'],
    [{ stream, formats: [] }, 'formats: must be a list of at least one format'],
    [{ stream, formats: ['sse', 'sse'] }, 'formats: lists "sse" twice'],
    [{ stream, response: Type.Integer() }, 'response is for handler(); describe a stream with item'],
    [{ handler, resumable: true }, 'resumable is for stream()'],
    [{ stream, resumable: true, formats: ['csv'] }, "only SSE can be resumed; add 'sse' to formats"],
    [{ stream, resumable: { retain: 1 } }, 'resumable: unknown key "retain"'],
    [{ stream, resumable: { retainMs: Infinity } }, 'resumable: retainMs must be a number of milliseconds'],
    [{ handler, item: Type.Integer() }, 'item is for stream()'],
    [{ handler, body: Type.Integer() }, 'a GET has no body'],
    [{ handler, timeoutMs: '5s' }, 'timeoutMs must be a number of milliseconds'],
    [{ handler, params: Type.Object({}) }, 'the path has :id, but params does not declare it'],
    [
      { handler, params: Type.Object({ id: Type.Integer(), x: Type.Integer() }) },
      'params declares "x", but the path has no :x',
    ],
    [
      { handler, query: object(Type.String({ format: 'datetime' })) },
      'query: unknown format "datetime"; use a pattern, or one of',
    ],
    [{ handler, query: object(Type.Integer({ max: 5 })) }, 'query: unknown keyword "max"'],
    [
      { handler, query: object(Type.Integer({ minimum: 1, default: 0 })) },
      'query: the default 0 does not fit its own schema',
    ],
    [{ handler, query: object(Type.Date()) }, 'query: JSON and text cannot carry the type "Date"'],
    [{ handler, query: object({ $ref: '#/$defs/x' }) }, 'query: $ref "#/$defs/x" points outside the schema'],
    [{ handler, strict: 'yes' }, 'strict must be true or false'],
    [{ handler, query: object(Type.Never()) }, 'query: no value can satisfy "a"'],
    [{ handler, query: Type.Array(Type.String()) }, 'query: must be an object schema'],
    [{ handler, query: { a: Type.String() } }, 'query: unknown keyword "a"'],
    [{ handler, query: object(z.string()) }, 'query: a Standard Schema cannot stand inside a JSON Schema'],
    [{ handler, headers: object(object(Type.String())) }, 'headers: "a" is nested'],
    [
      { handler, headers: Type.Object({ 'x-a': Type.String(), 'X-A': Type.String() }) },
      'headers: declares one header in two spellings',
    ],
    [{ handler, response: z.object({ on: z.stringbool() }) }, 'response: a Zod codec would decode what is sent'],
    [{ handler, response: Type.Void() }, 'response: JSON and text cannot carry the type "void"; leave the schema out'],
    [{ handler, response: 'Order' }, 'response: must be a TypeBox, JSON or Standard Schema, not a string'],
  ])('names the route and the remedy: %#', (definition, message) => {
    expect(() => route({ method: 'GET', path: '/orders/:id', ...definition })).toThrow(`GET /orders/:id: ${message}`)
  })

  it.each(['orders', '/files/*', '/:id?', '/:id(\\d+)', '/a.:ext', '/{id}', '/:a/:a'])(
    'includes the path %s, which the frameworks would read differently',
    (path) => expect(() => route({ method: 'GET', path, handler })).toThrow(`GET ${path}: `),
  )

  it('includes an unknown method', () => {
    expect(() => route({ method: 'get', path: '/', handler })).toThrow('method must be one of GET, POST')
  })
})

describe.each(adapters)('a faulty mount on $name', (adapter) => {
  const at = (path) => route({ method: 'GET', path, handler })

  it.each([
    [{ routes: undefined }, 'routes must be an array'],
    [{ routes: [{ method: 'GET', path: '/', handler }] }, 'did not come from route()'],
    [{ routes: [at('/:a'), at('/:b')] }, 'GET /:b takes the same requests as GET /:a'],
    [{ routes: [], onerror() {} }, 'unknown key "onerror"'],
    [{ routes: [], async locals() {} }, 'locals() must be synchronous'],
    [{ routes: [], store: new Map() }, 'store must come from memoryStore() or redisStore(client)'],
    [{ routes: [], logger: console }, 'logger must be a pino logger, or false'],
    [{ routes: [], bodyLimit: '1mb' }, 'bodyLimit must be a number of bytes'],
  ])('fails at start-up: %#', async (options, message) => {
    await expect(adapter.listen(options)).rejects.toThrow(message)
  })
})

describe('HttpError', () => {
  it.each([200, 600, 404.5, '404'])('refuses the status %j', (status) => {
    expect(() => new HttpError(status)).toThrow('needs a status from 400 to 599')
  })
})
