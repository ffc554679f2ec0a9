import { Type } from '@sinclair/typebox'
import { describe, expect, it } from 'vitest'
import { serve, ways } from '../support/serve.js'

describe.each(ways)('a handler on $name', (adapter) => {
  it.each([[{ a: 1 }], [[1, 2]], ['text'], [''], [0], [false], [null]])('sends %j as JSON', async (value) => {
    const server = await serve(adapter, { handler: async () => value })
    const response = await server.send()
    expect(response.status).toBe(200)
    expect(response.headers['content-type']).toBe('application/json; charset=utf-8')
    expect(response.json()).toEqual(value)
    expect(await server.ends.at(0)).toEqual({
      outcome: 'completed',
      route: 'GET /',
      status: 200,
      items: 0,
      bytes: response.bytes.length,
      durationMs: expect.any(Number),
    })
  })

  it('gives 204 for undefined', async () => {
    const server = await serve(adapter, { handler() {} })
    expect(await server.send()).toMatchObject({ status: 204, text: '' })
  })

  it('sets a status and headers, also when destructured', async () => {
    const server = await serve(adapter, {
      handler({ status, header }) {
        status(201)
        header('Location', '/orders/1')
        header('set-cookie', 'a=1')
        header('Set-Cookie', 'b=2')
        return {}
      },
    })
    expect(await server.send()).toMatchObject({
      status: 201,
      headers: { location: '/orders/1', 'set-cookie': ['a=1', 'b=2'] },
    })
  })

  it.each(['a\r\nset-cookie: b=1', 'é'])('fails instead of writing the header value %j', async (value) => {
    const server = await serve(adapter, { handler: ({ header }) => header('x-name', value) })
    const response = await server.send()
    expect(response.status).toBe(500)
    expect(response.headers).not.toHaveProperty('set-cookie')
  })

  it('writes only what the response schema declares', async () => {
    const server = await serve(adapter, {
      response: Type.Object({ id: Type.Integer(), at: Type.String({ format: 'date-time' }) }),
      handler: () => ({ id: 1, at: new Date(0), passwordHash: 'secret' }),
    })
    expect((await server.send()).json()).toEqual({ id: 1, at: '1970-01-01T00:00:00.000Z' })
  })

  it('fails when the value breaks its schema, and logs why', async () => {
    const server = await serve(adapter, { response: Type.Object({ id: Type.Integer() }), handler: () => ({ id: 1.7 }) })
    expect((await server.send()).status).toBe(500)
    expect((await server.logs.at(0)).err.message).toBe(
      'The response does not match its schema: #/id must be an integer',
    )
  })

  it('sends a large value whole', async () => {
    const value = 'é'.repeat(4_000_000)
    const server = await serve(adapter, { handler: () => value })
    expect((await server.send()).json() === value).toBe(true)
    expect(await server.ends.at(0)).toMatchObject({ outcome: 'completed', bytes: 8_000_002 })
  })

  it('keeps all of ctx when it is spread', async () => {
    const server = await serve(adapter, {
      handler(ctx) {
        const { log, signal, sent, format, requestId } = { ...ctx }
        log.info('from the route')
        return { aborted: signal.aborted, sent, format, requestId }
      },
    })
    const { requestId, ...rest } = (await server.send()).json()
    expect(rest).toEqual({ aborted: false, sent: 0, format: 'json' })
    expect(await server.logs.at(0)).toMatchObject({ msg: 'from the route', requestId })
  })
})
