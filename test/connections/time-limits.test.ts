import { setTimeout } from 'node:timers/promises'
import { describe, expect, it, vi } from 'vitest'
import { hurryCleanUp } from '../support/clock.js'
import { adapters, handlers, serve } from '../support/serve.js'
import { never, untilAborted } from '../support/waiting.js'

describe.each([...adapters, ...handlers])('time limits on $name', (adapter) => {
  it.each([
    ['timeoutMs', 'TIMEOUT', 'handler'],
    ['timeoutMs', 'TIMEOUT', 'stream'],
    ['idleTimeoutMs', 'IDLE_TIMEOUT', 'stream'],
  ])('%s gives a 504 %s while the %s has sent nothing', async (limit, code, key) => {
    const caught = vi.fn()
    const server = await serve(adapter, { [key]: ({ signal }) => untilAborted(signal), catch: caught }, { [limit]: 20 })
    expect((await server.send()).json()).toMatchObject({ status: 504, code })
    expect(await server.ends.at(0)).toMatchObject({ outcome: 'failed', status: 504 })
    expect([server.errors.all.length, server.complaints().length, caught.mock.calls.length]).toEqual([1, 1, 0])
  })

  it('timeoutMs fails a stream that keeps sending', async () => {
    const server = await serve(adapter, {
      timeoutMs: 100,
      async *stream({ signal }) {
        for (let count = 0; count < 10_000; count++) {
          yield count
          await setTimeout(5, undefined, { signal })
        }
      },
    })
    expect((await server.send('/', { accept: 'sse' })).events().at(-1)).toMatchObject({
      event: 'failure',
      data: { code: 'TIMEOUT' },
    })
  })

  it('idleTimeoutMs counts from the last item, whatever the heartbeats', async () => {
    const server = await serve(adapter, {
      idleTimeoutMs: 400,
      heartbeatMs: 10,
      async *stream({ signal }) {
        for (let count = 0; count < 20; count++) yield await setTimeout(25, count)
        await untilAborted(signal)
      },
    })
    const events = (await server.send('/', { accept: 'sse' })).events()
    expect(events).toHaveLength(21)
    expect(events.at(-1).data.code).toBe('IDLE_TIMEOUT')
  })

  it('a timeout answers without waiting for a source that never settles', async () => {
    const server = await serve(adapter, { timeoutMs: 20, stream: never })
    expect((await server.send()).status).toBe(504)
    expect(server.ends.all).toEqual([])
    expect((await server.ends.at(0)).outcome).toBe('failed')
  })

  it("a route's limit overrides the mount's, and 0 turns it off", async () => {
    const server = await serve(adapter, { timeoutMs: 0, handler: () => setTimeout(50, 'done') }, { timeoutMs: 1 })
    expect((await server.send()).json()).toBe('done')
  })

  it('a finally that never settles does not hold onEnd', async () => {
    hurryCleanUp()
    const server = await serve(adapter, { handler: () => 1, finally: never })
    await server.send()
    expect((await server.ends.at(0)).outcome).toBe('completed')
    expect(server.complaints()).toMatchObject([{ msg: 'finally() was still running after 2000 ms' }])
  })
})
