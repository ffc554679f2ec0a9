import { setTimeout } from 'node:timers/promises'
import { describe, expect, it, vi } from 'vitest'
import { hurryCleanUp } from '../support/clock.js'
import { serve, ways } from '../support/serve.js'
import { Journal, latch, never, untilAborted } from '../support/waiting.js'

describe.each(ways)('ctx.defer on $name', (adapter) => {
  it.each(['completed', 'failed', 'aborted'])(
    'runs after the source has closed and before finally, the last first and one at a time, when a stream has %s',
    async (outcome) => {
      const steps = []
      const server = await serve(adapter, {
        before: ({ defer }) => defer(() => steps.push('first')),
        async *stream({ defer, signal }) {
          defer(() => setTimeout(5).then(() => steps.push('second')))
          try {
            yield 1
            if (outcome === 'failed') throw new Error('broken')
            if (outcome === 'aborted') await untilAborted(signal)
          } finally {
            await setTimeout(5)
            steps.push('closed')
          }
        },
        finally: () => void steps.push('finally'),
      })
      const client = server.connect()
      if (outcome === 'aborted') await client.opened.then(client.leave)
      expect([(await server.ends.at(0)).outcome, steps]).toEqual([outcome, ['closed', 'second', 'first', 'finally']])
    },
  )

  it('waits for what catch goes on with', async () => {
    const cleanUp = vi.fn()
    const server = await serve(adapter, {
      stream({ defer }) {
        defer(cleanUp)
        throw new Error('broken')
      },
      async *catch() {
        yield await setTimeout(5).then(() => cleanUp.mock.calls.length)
      },
    })
    expect((await server.send()).lines()).toEqual([0])
    await server.ends.at(0)
    expect(cleanUp).toHaveBeenCalledOnce()
  })

  it.each(['check', 'before', 'handler'])('runs when %s() throws after it', async (hook) => {
    const cleanUp = vi.fn()
    function failing({ defer }) {
      defer(cleanUp)
      throw new Error('broken')
    }
    const server = await serve(adapter, { handler: () => 1, [hook]: failing }, { onEnd: undefined, logger: false })
    expect((await server.send()).status).toBe(500)
    expect(cleanUp).toHaveBeenCalledOnce()
  })

  it('runs at once if that time has passed', async () => {
    const steps = []
    function finish(_end, { defer }) {
      defer(() => steps.push('deferred'))
      steps.push('after')
    }
    const server = await serve(adapter, { handler: () => 1, finally: finish })
    await server.send()
    await server.ends.at(0)
    expect(steps).toEqual(['deferred', 'after'])
  })

  it('logs one that throws, rejects or hangs, and runs the others', async () => {
    hurryCleanUp()
    const last = vi.fn()
    const server = await serve(adapter, {
      handler({ defer }) {
        for (const cleanUp of [last, never, () => Promise.reject(new Error('rejected'))]) defer(cleanUp)
        defer(() => JSON.parse('{'))
        return 1
      },
    })
    expect([(await server.send()).status, (await server.ends.at(0)).outcome]).toEqual([200, 'completed'])
    expect(server.complaints()).toMatchObject([
      { level: 50, msg: 'a deferred function failed', phase: 'cleanup', err: { type: 'SyntaxError' } },
      { level: 50, err: { message: 'rejected' } },
      { level: 40, msg: 'a deferred function was still running after 2000 ms' },
    ])
    expect([last.mock.calls.length, server.errors.all.length]).toEqual([1, 2])
  })

  it.each(['before', 'handler'])('waits for a %s() that runs on long after its client has left', async (hook) => {
    hurryCleanUp()
    const [steps, begun, done] = [new Journal(), latch(), latch()]
    async function slow({ defer }) {
      defer(() => steps.add('early'))
      begun.open()
      await done
      defer(() => steps.add('late'))
      steps.add('ended')
    }
    const server = await serve(adapter, { handler: () => 1, [hook]: slow, finally: () => steps.add('finally') })
    const client = server.connect()
    await begun.then(client.leave)
    await server.ends.at(0)
    expect(steps.all).toEqual([])
    done.open()
    await steps.at(3)
    expect(steps.all).toEqual(['ended', 'late', 'early', 'finally'])
  })

  it('gives up on code that hangs for good', async () => {
    hurryCleanUp()
    const [begun, cleaned] = [latch(), latch()]
    function handler({ defer }) {
      defer(() => cleaned.open('cleaned'))
      begun.open()
      return never()
    }
    const client = (await serve(adapter, { handler }, { logger: false })).connect()
    await begun.then(client.leave)
    expect(await cleaned).toBe('cleaned')
  })

  it('runs before shutdown ends, with finally, though the code hangs', async () => {
    hurryCleanUp()
    const [steps, begun] = [[], latch()]
    function handler({ defer }) {
      defer(() => steps.push('deferred'))
      begun.open()
      return never()
    }
    const server = await serve(adapter, { handler, finally: () => steps.push('finally') }, { logger: false })
    server.connect()
    await begun.then(server.close)
    expect(steps).toEqual(['deferred', 'finally'])
  })

  it('waits for the end of a resumable run, and not of its first request', async () => {
    const [steps, done] = [new Journal(), latch()]
    const server = await serve(adapter, {
      resumable: true,
      async *stream({ defer }) {
        defer(() => steps.add('deferred'))
        yield 1
        await done
      },
      finally: () => steps.add('finally'),
    })
    const client = server.connect('/', { accept: 'sse' })
    await client.received('data: 1').then(client.leave)
    await server.ends.at(0)
    expect(steps.all).toEqual([])
    done.open()
    await steps.at(1)
    expect(steps.all).toEqual(['deferred', 'finally'])
  })

  it('refuses what is not a function, such as the result of calling it', async () => {
    const server = await serve(adapter, { handler: ({ defer }) => defer(Promise.resolve()) })
    await server.send()
    expect(server.errors.all[0].error.message).toBe('ctx.defer() needs a function, not a Promise')
  })
})
