import { createHmac } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { route } from 'headgate'
import { afterAll, describe, expect, it, onTestFinished, vi } from 'vitest'
import { createApp, filesOf } from '../support/docs.js'
import { adapters, mount } from '../support/serve.js'
import { latch } from '../support/waiting.js'

const { folder, remove } = createApp({
  ...filesOf('docs/guides/recipes.md'),
  ...filesOf('docs/reference/traces.md'),
  ...filesOf('docs/guides/feeds.md'),
})
const recipe = (name) => import(join(folder, name))
afterAll(remove)

async function upstream(answer) {
  const server = createServer((_request, response) => answer(response)).listen(0, '127.0.0.1')
  onTestFinished(() => server.close().closeAllConnections())
  await once(server, 'listening')
  return (await recipe('relay.ts')).chat(`http://127.0.0.1:${server.address().port}`)
}

describe.each(adapters)('the recipes on $name', (adapter) => {
  const ask = { method: 'POST', json: { prompt: 'Hello' } }

  it('a long job runs once, and gives its result to a client that has come back', async () => {
    const more = latch()
    const step = vi.fn(async (index) => (index === 50 && (await more), 2))
    const server = await mount(adapter, [(await recipe('job.ts')).rebuild(step)], { locals: () => ({ userId: 'ada' }) })
    const first = server.connect('/rebuild', { method: 'POST' })
    await first.received('"percent":50}\n\n')
    first.leave()
    expect((await server.send('/rebuild', { method: 'POST' })).status).toBe(409)
    more.open()
    const headers = { 'last-event-id': (await first.finished).events().at(-1).id }
    const rest = (await server.send('/rebuild', { method: 'POST', headers })).events().map(({ data }) => data)
    expect([rest[0], rest.at(-2), step.mock.calls.length]).toEqual([{ percent: 51 }, { total: 200 }, 100])
  })

  it('a relay passes tokens on, and cancels the upstream when the client leaves', async () => {
    const cancelled = latch()
    const server = await mount(adapter, [
      await upstream((response) => response.on('close', cancelled.open).write('Hi')),
    ])
    const client = server.connect('/chat', ask)
    await client.received('data: "Hi"')
    client.leave()
    await cancelled
    expect([(await server.ends.at(0)).outcome, server.complaints()]).toEqual(['aborted', []])
  })

  it("a relay turns the upstream's refusal into a 502, and its cut into a failure", async () => {
    const refusing = await mount(adapter, [await upstream((response) => response.writeHead(401).end())])
    expect((await refusing.send('/chat', ask)).status).toBe(502)

    const answering = latch()
    const server = await mount(adapter, [
      await upstream((response) => (response.write('Hi'), answering.open(response))),
    ])
    const client = server.connect('/chat', { ...ask, accept: 'text/plain' })
    await client.received('Hi')
    ;(await answering).destroy()
    expect(await client.finished).toMatchObject({ text: 'Hi', complete: false })
  })

  it('a download has its length, a missing file is a 404, and a path is refused', async () => {
    const server = await mount(adapter, [(await recipe('download.ts')).download(folder)])
    expect(await server.send('/files/package.json')).toMatchObject({
      text: '{ "type": "module" }',
      headers: { 'content-length': '20', 'content-disposition': 'attachment; filename="package.json"' },
    })
    expect(await server.send('/files/package.json', { method: 'HEAD' })).toMatchObject({
      text: '',
      headers: { 'content-length': '20', 'content-type': 'application/octet-stream' },
    })
    for (const method of ['GET', 'HEAD']) {
      for (const path of ['missing', 'node_modules', 'a%00'])
        expect((await server.send(`/files/${path}`, { method })).status).toBe(404)
    }
    expect((await server.send('/files/..%2Fx')).status).toBe(400)
  })

  it('locals gives the user, or a 401', async () => {
    const { me, locals } = await recipe('auth.ts')
    const signIn = (request, _response, next) => {
      request.user = request.headers.authorization && { name: 'Ada' }
      next()
    }
    const server = await mount(
      adapter,
      [me],
      { locals },
      { fastify: (app) => app.addHook('onRequest', signIn), express: (app) => app.use(signIn) },
    )
    expect((await server.send('/me', { headers: { authorization: 'Bearer 1' } })).json()).toEqual({ name: 'Ada' })
    expect(await server.send('/me')).toMatchObject({ status: 401, headers: { 'www-authenticate': 'Bearer' } })
  })

  it('a webhook is checked against the bytes that were sent', async () => {
    vi.stubEnv('WEBHOOK_SECRET', 'secret')
    const { onExpress, onFastify } = await recipe('webhook.ts')
    const server = await mount(adapter, [], {}, { express: onExpress, fastify: (app) => app.register(onFastify) })
    const signature = createHmac('sha256', 'secret').update('{ "id":  7 }').digest('hex')
    const headers = { 'content-type': 'application/json', 'x-signature': signature }
    const post = (body) => server.send('/hooks/payments', { method: 'POST', headers, body })
    expect((await post('{ "id":  7 }')).json()).toEqual({ received: 7 })
    expect((await post('{"id":7}')).status).toBe(401)
  })

  it('metrics count a stream that failed under its status 200', async () => {
    const { onEnd, requests } = await recipe('metrics.ts')
    requests.clear()
    const server = await mount(adapter, [route({ method: 'GET', path: '/:id', stream: () => [1, undefined] })], {
      onEnd,
    })
    await Promise.all([server.send('/1'), server.send('/2'), server.logs.at(1)])
    expect([...requests]).toEqual([['requests_total{route="GET /:id",outcome="failed",status="200"}', 2]])
  })
})
