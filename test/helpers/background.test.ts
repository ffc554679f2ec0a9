import { describe, expect, it, vi } from 'vitest'
import { adapters, serve } from '../support/serve.js'
import { latch, never } from '../support/waiting.js'

describe.each(adapters)('ctx.background on $name', (adapter) => {
  const broken = new Error('no mail server')

  it.each([
    ['a promise', (later) => later.then(() => Promise.reject(broken))],
    ['an async function', (later) => () => later.then(() => Promise.reject(broken))],
    [
      'a function that throws',
      () => () => {
        throw broken
      },
    ],
  ])('reports the failure of %s, apart from the response', async (_name, task) => {
    const later = latch()
    const server = await serve(adapter, { handler: ({ background }) => (background(task(later)), 'sent') })
    expect((await server.send()).json()).toBe('sent')
    expect((await server.ends.at(0)).outcome).toBe('completed')
    later.open()
    const { requestId, ...observed } = await server.errors.at(0)
    expect(observed).toEqual({ error: broken, phase: 'background', route: 'GET /' })
    expect(server.complaints()).toMatchObject([{ level: 50, requestId, err: { message: 'no mail server' } }])
  })

  it('is waited for at shutdown', async () => {
    const [later, done] = [latch(), vi.fn()]
    const server = await serve(
      adapter,
      { handler: ({ background }) => background(later.then(done)) },
      { shutdownGraceMs: 600_000 },
    )
    await server.send()
    setTimeout(later.open, 50)
    await server.close()
    expect(done).toHaveBeenCalledOnce()
  })

  it('is given up after the grace period, with a warning', async () => {
    const server = await serve(adapter, { handler: ({ background }) => background(never) }, { shutdownGraceMs: 10 })
    await server.send()
    await server.close()
    expect(server.complaints()).toMatchObject([{ level: 40, msg: 'a background task was still running at shutdown' }])
  })
})
