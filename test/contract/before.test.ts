import { setTimeout } from 'node:timers/promises'
import { Type } from '@sinclair/typebox'
import { HttpError, route } from 'headgate'
import { describe, expect, it, vi } from 'vitest'
import { hurryCleanUp } from '../support/clock.js'
import { adapters, handlers, mount, serve } from '../support/serve.js'
import { latch, untilAborted } from '../support/waiting.js'

const forbid = async () => Promise.reject(new HttpError(403))

describe.each([...adapters, ...handlers])('before() on $name', (adapter) => {
  it.each(['returns', 'throws'])('is waited for by finally and by shutdown, however late it %s', async (how) => {
    hurryCleanUp()
    const [calls, began, mayEnd] = [[], latch(), latch()]
    async function before() {
      began.open()
      await mayEnd
      calls.push('before')
      if (how === 'throws') await forbid()
    }
    const definition = { before, stream: () => [calls.push('stream')], finally: ({ outcome }) => calls.push(outcome) }
    const server = await serve(adapter, definition, { shutdownGraceMs: 60_000 })
    const client = server.connect()
    await began
    client.leave()
    await server.ends.at(0)
    const closed = server.close().then(() => calls.push('closed'))
    await setTimeout(20)
    mayEnd.open()
    await closed
    expect(calls).toEqual(['before', 'aborted', 'closed'])
  })

  it('runs after the gate and check, and before the stream and finally', async () => {
    const calls = []
    const server = await serve(adapter, {
      query: Type.Object({ n: Type.Integer() }),
      check: () => void calls.push('check'),
      before: async ({ query, header }) => header('x-n', calls.push(await setTimeout(1, `before ${query.n + 1}`))),
      stream: () => [calls.push('stream')],
      finally: () => calls.push('finally'),
    })
    expect((await server.send('/?n=x')).status).toBe(400)
    expect((await server.send('/?n=1')).headers['x-n']).toBe('2')
    await server.ends.at(1)
    expect(calls).toEqual(['check', 'before 2', 'stream', 'finally'])
  })

  it.each([
    ['stream', 'GET'],
    ['stream', 'HEAD'],
    ['handler', 'GET'],
    ['handler', 'HEAD'],
  ])('refuses for a %s, on %s, unseen by catch and onError', async (kind, method) => {
    const [work, caught, last] = [vi.fn(), vi.fn(), vi.fn()]
    const server = await serve(adapter, { before: forbid, [kind]: work, catch: caught, finally: last })
    expect((await server.send('/', { method })).status).toBe(403)
    expect(await server.ends.at(0)).toMatchObject({ outcome: 'refused', status: 403 })
    expect([work.mock.calls, caught.mock.calls, server.errors.all, server.complaints()]).toEqual([[], [], [], []])
    expect(last).toHaveBeenCalledOnce()
  })

  it.each([
    [new Error('down'), 500, 'failed'],
    [new HttpError(503), 503, 'failed'],
    [undefined, 500, 'failed'],
    [new RangeError('mapped'), 404, 'refused'],
  ])('turns %s into a %i', async (error, status, outcome) => {
    const caught = vi.fn()
    const mapError = vi.fn((thrown) => (thrown instanceof RangeError ? new HttpError(404) : undefined))
    const before = () => {
      throw error
    }
    const server = await serve(adapter, { before, stream: () => [1], catch: caught }, { mapError })
    expect((await server.send()).status).toBe(status)
    expect(await server.ends.at(0)).toMatchObject({ outcome, error })
    expect(server.errors.all).toMatchObject(outcome === 'failed' ? [{ error, phase: 'setup' }] : [])
    expect([caught.mock.calls.length, mapError.mock.calls.length <= 1]).toEqual([0, true])
  })

  it('is still a status after openAfterMs and idleTimeoutMs, and cannot open the response', async () => {
    const late = { openAfterMs: 0, heartbeatMs: 1, idleTimeoutMs: 1, stream: () => [1] }
    const server = await mount(adapter, [
      route({ method: 'GET', path: '/late', ...late, before: () => setTimeout(30).then(forbid) }),
      route({ method: 'GET', path: '/open', ...late, before: ({ open }) => open() }),
    ])
    expect((await server.send('/late', { accept: 'sse' })).status).toBe(403)
    expect((await server.send('/open', { accept: 'sse' })).status).toBe(500)
  })

  it.each([
    ['a timeout', { timeoutMs: 20 }, () => {}, { outcome: 'failed', status: 504 }],
    ['a disconnect', {}, ({ client }) => client.leave(), { outcome: 'aborted', status: 499 }],
    ['shutdown', {}, ({ server }) => server.close(), { outcome: 'failed', status: 503 }],
  ])('is stopped by %s, and finally waits for it', async (_name, limits, interrupt, end) => {
    const [began, calls] = [latch(), []]
    const server = await serve(adapter, {
      ...limits,
      async before({ signal }) {
        began.open()
        await untilAborted(signal).catch(() => setTimeout(10))
        calls.push('before')
      },
      stream: () => [calls.push('stream')],
      finally: () => calls.push('finally'),
    })
    const client = server.connect()
    await began
    await interrupt({ client, server })
    expect(await server.ends.at(0)).toMatchObject(end)
    expect(calls).toEqual(['before', 'finally'])
  })

  it('logs an error that comes after the client has left', async () => {
    const began = latch()
    const before = ({ signal }) => (began.open(), untilAborted(signal).catch(() => Promise.reject(new Error('late'))))
    const server = await serve(adapter, { before, handler: () => 1 })
    const client = server.connect()
    await began
    client.leave()
    await server.ends.at(0)
    expect(server.complaints()).toMatchObject([{ err: { message: 'late' } }])
  })

  it('does not log a refusal that comes after the client has left', async () => {
    const began = latch()
    const server = await serve(adapter, {
      before: ({ signal }) => (began.open(), untilAborted(signal).catch(forbid)),
      handler: () => 1,
    })
    const client = server.connect()
    await began
    client.leave()
    expect([(await server.ends.at(0)).outcome, server.complaints(), server.errors.all]).toEqual(['aborted', [], []])
  })

  it('does not take a returned false for a pass', async () => {
    const server = await serve(adapter, { before: async () => false, handler: () => 1 })
    expect((await server.send()).status).toBe(500)
    expect((await server.logs.at(0)).err.message).toContain('throw an HttpError')
  })

  it('guards each resume and attach', async () => {
    const headers = Type.Object({ 'x-role': Type.String() })
    const before = async (ctx) => (ctx.headers['x-role'] === 'admin' ? ctx.header('x-checked', 'yes') : forbid())
    const key = () => 'one'
    const to = route({
      method: 'POST',
      path: '/',
      headers,
      before,
      formats: ['sse'],
      resumable: { key },
      stream: () => [1, 2],
    })
    const attached = (method) => route({ method, path: '/', headers, before, attach: { to, key, replayEnded: true } })
    const server = await mount(adapter, [to, attached('GET'), attached('DELETE')])
    const as = (role, method, more) => server.send('/', { method, headers: { 'x-role': role, ...more } })

    expect(await as('admin', 'GET')).toMatchObject({ status: 204, headers: { 'x-checked': 'yes' } })
    expect((await as('guest', 'POST')).status).toBe(403)
    const [first] = (await as('admin', 'POST')).events()
    for (const [method, more, status] of [
      ['POST', { 'last-event-id': first.id }, 200],
      ['GET', {}, 200],
      ['HEAD', {}, 200],
      ['DELETE', {}, 204],
    ]) {
      expect((await as('guest', method, more)).status).toBe(403)
      expect(await as('admin', method, more)).toMatchObject({ status, headers: { 'x-checked': 'yes' } })
    }
  })
})

describe.each(adapters)('status on $name', (adapter) => {
  it.each([
    [{ status: 201, handler: () => 1 }, 201],
    [{ status: 202, handler() {} }, 202],
    [{ status: 201, stream: () => [1] }, 201],
    [{ status: 201, handler: ({ status }) => status(200) }, 200],
    [{ status: 201, handler: forbid }, 403],
  ])('is the default of a success: %#', async (definition, status) => {
    expect((await (await serve(adapter, definition)).send()).status).toBe(status)
  })
})

it.each([
  [{ status: 404 }, 'status must be from 200 to 399'],
  [{ status: 204, response: Type.Integer() }, 'has no body'],
  [{ *before() {} }, 'must not be a generator'],
  [{ before: true }, 'before must be a function'],
  [{ openapi: [] }, 'openapi must be an object'],
])('a declaration is refused: %#', (keys, message) => {
  expect(() => route({ method: 'GET', path: '/', handler: () => 1, ...keys })).toThrow(message)
})
