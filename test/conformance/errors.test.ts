import createFastifyError from '@fastify/error'
import sensible from '@fastify/sensible'
import { Type } from '@sinclair/typebox'
import { HttpError } from 'headgate'
import createError from 'http-errors'
import { describe, expect, it, vi } from 'vitest'
import { serve, ways } from '../support/serve.js'

const throwing = (error) => () => {
  throw error
}

describe.each(ways)('errors on $name', (adapter) => {
  it('sends an HttpError with its code, headers and data, but not its cause', async () => {
    const options = { code: 'SLOW_DOWN', headers: { 'Retry-After': 30 }, data: { left: 0 }, cause: new Error('secret') }
    const server = await serve(adapter, { handler: throwing(new HttpError(429, 'Too fast', options)) })
    const response = await server.send()
    expect(response).toMatchObject({ status: 429, headers: { 'retry-after': '30' } })
    expect(response.json()).toEqual({
      type: 'about:blank',
      title: 'Too Many Requests',
      status: 429,
      detail: 'Too fast',
      code: 'SLOW_DOWN',
      data: { left: 0 },
      requestId: (await server.logs.at(0)).requestId,
    })
  })

  it('keeps the status of an HttpError whose data or headers cannot be written', async () => {
    const error = new HttpError(409, 'Taken', { data: { id: 1n }, headers: { 'x-a': 'a\nb' } })
    const server = await serve(adapter, { handler: throwing(error) })
    expect((await server.send()).json()).toMatchObject({ status: 409, detail: 'Taken' })
    expect(server.complaints()).toHaveLength(2)
  })

  it.each([
    ['http-errors 4xx', createError(403, 'Not yours'), 403, 'Not yours'],
    ['http-errors 5xx', createError(502, 'secret'), 502, 'Bad Gateway'],
    ['@fastify/sensible', sensible.httpErrors.notFound('Gone away'), 404, 'Gone away'],
    ['@fastify/error 4xx', new (createFastifyError('APP_TAKEN', 'Name taken', 409))(), 409, 'Name taken'],
    ['@fastify/error 5xx', new (createFastifyError('APP_DOWN', 'secret', 503))(), 503, 'Service Unavailable'],
  ])('keeps the status of %s', async (_name, error, status, detail) => {
    const server = await serve(adapter, { handler: throwing(error) })
    const response = await server.send()
    expect([response.status, response.json().detail]).toEqual([status, detail])
    expect(response.text).not.toContain('secret')
  })

  it.each([
    ['an Error', new Error('secret')],
    ["an upstream's 401", Object.assign(new Error('secret'), { status: 401, statusCode: 401 })],
    ['a plain object', { status: 404, statusCode: 404, expose: true, message: 'secret' }],
    ['a string', 'secret'],
    ['null', null],
    ['undefined', undefined],
    ['a symbol', Symbol('secret')],
    ['an object with no prototype', Object.create(null)],
  ])('answers %s with a bare 500, and logs it', async (_name, error) => {
    const server = await serve(adapter, {
      async *stream() {
        throw error
      },
    })
    const response = await server.send()
    expect(response.json()).toMatchObject({ status: 500, code: 'INTERNAL_SERVER_ERROR' })
    expect(response.text).not.toContain('secret')
    expect(await server.ends.at(0)).toMatchObject({ outcome: 'failed', status: 500, error })
    expect(server.errors.all).toMatchObject([{ error, phase: 'stream', route: 'GET /' }])
    expect(server.logs.all).toMatchObject([{ level: 50, err: { message: expect.any(String) } }])
  })

  it('aborts the signal for an error with no message too', async () => {
    const finished = vi.fn((_end, { signal }) => signal.aborted)
    const server = await serve(adapter, { handler: throwing(new HttpError(502, '')), finally: finished })
    await Promise.all([server.send(), server.ends.at(0)])
    expect(finished).toHaveReturnedWith(true)
  })

  it('lets mapError translate an error of the app', async () => {
    class Missing extends Error {}
    const mapError = (error) => (error instanceof Missing ? new HttpError(404, 'Not here') : undefined)
    const server = await serve(
      adapter,
      { path: '/:kind', handler: ({ params }) => Promise.reject(params.kind === 'a' ? new Missing() : new Error()) },
      { mapError },
    )
    expect((await server.send('/a')).json()).toMatchObject({ status: 404, detail: 'Not here' })
    expect((await server.send('/b')).status).toBe(500)
  })

  describe('with forwardErrors', () => {
    const ownHandler = {
      fastify: (app) => app.setErrorHandler((error, _request, reply) => reply.code(418).send({ own: error.message })),
      afterExpress: (app) =>
        app.use((error, _request, response, _next) => response.status(418).json({ own: error.message })),
    }
    const definition = {
      query: Type.Object({ items: Type.Integer() }),
      *stream({ query, header }) {
        header('x-success', '1')
        yield* Array(query.items).fill(1)
        throw new Error('broken')
      },
    }

    it.each([
      ['a refusal', '/', 'query/items is required'],
      ['an error before the first item', '/?items=0', 'broken'],
    ])("gives %s to the app's error handler", async (_name, path, message) => {
      const server = await serve(adapter, definition, { forwardErrors: true }, ownHandler)
      const response = await server.send(path)
      expect([response.status, response.json()]).toEqual([418, { own: message }])
      expect(response.headers).not.toHaveProperty('x-success')
      expect((await server.ends.at(0)).status).toBe(418)
    })

    it('still fails an open stream itself', async () => {
      const server = await serve(adapter, definition, { forwardErrors: true }, ownHandler)
      expect(await server.send('/?items=1')).toMatchObject({ status: 200, complete: false })
    })

    it('wraps a thrown value that is no error', async () => {
      const server = await serve(adapter, { handler: throwing('route') }, { forwardErrors: true }, ownHandler)
      expect((await server.send()).status).toBe(418)
    })
  })

  describe('a hook that throws', () => {
    const first = new Error('first')

    it.each([
      ['mapError', throwing(new Error('hook'))],
      ['onError', throwing(new Error('hook'))],
      ['onError', () => Promise.reject(new Error('hook'))],
      ['onEnd', throwing(new Error('hook'))],
      ['onEnd', () => Promise.reject(new Error('hook'))],
    ])('%s is logged, and hides nothing', async (name, hook) => {
      const cleanup = vi.fn()
      const server = await serve(adapter, { handler: throwing(first), finally: cleanup }, { [name]: hook })
      expect((await server.send()).status).toBe(500)
      await server.logs.at(1)
      expect(server.logs.all.map(({ err }) => err.message).toSorted((a, b) => a.localeCompare(b))).toEqual([
        'first',
        'hook',
      ])
      expect(cleanup).toHaveBeenCalledOnce()
    })

    it('finally is logged and observed, and onEnd still runs', async () => {
      const server = await serve(adapter, {
        handler: throwing(first),
        finally: () => Promise.reject(new Error('hook')),
      })
      await server.send()
      expect((await server.ends.at(0)).error).toBe(first)
      expect(server.errors.all.map(({ phase }) => phase)).toEqual(['setup', 'cleanup'])
      expect(server.logs.all.map(({ err }) => err.message)).toEqual(['hook', 'first'])
    })

    it('locals gives a 500', async () => {
      const server = await serve(adapter, { handler: () => 1 }, { locals: throwing(first) })
      expect((await server.send()).status).toBe(500)
      expect(await server.ends.at(0)).toMatchObject({ outcome: 'failed', error: first })
    })
  })
})
