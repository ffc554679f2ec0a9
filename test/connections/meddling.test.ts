import { once } from 'node:events'
import { describe, expect, it } from 'vitest'
import { hurryCleanUp } from '../support/clock.js'
import { adapters, expresses, fastify, serve } from '../support/serve.js'
import { latch } from '../support/waiting.js'

/** Routes that write in several turns, and say when their source has been closed. */
function definitions() {
  const state = { open: 0 }
  async function* stream({ header }) {
    state.open++
    try {
      header('content-disposition', 'attachment')
      for (let n = 0; n < 5; n++) yield await new Promise((resolve) => setImmediate(resolve, n))
    } finally {
      state.open--
    }
  }
  return {
    state,
    stream: { stream },
    handler: { handler: ({ header }) => (header('content-disposition', 'attachment'), 1) },
  }
}

const before = (meddle) => ({
  fastify: (app) => app.addHook('preHandler', (_request, reply, done) => (meddle(reply.raw), done())),
  express: (app) => app.use((_request, response, next) => (meddle(response), next())),
})

describe.each(['stream', 'handler'])('a %s whose response the app meddles with', (kind) => {
  async function expectFailure(adapter, app, message) {
    const { state, [kind]: definition } = definitions()
    const server = await serve(adapter, definition, {}, app)
    const response = await server.send()
    expect(response.complete && response.status === 200).toBe(false)
    expect(response.headers?.['content-disposition']).toBeUndefined()
    expect(await server.ends.at(0)).toMatchObject({
      outcome: 'failed',
      error: { message: expect.stringContaining(message) },
    })
    expect([state.open, server.errors.all.length, server.complaints().length]).toEqual([0, 1, 1])
  }

  it.each(adapters)('fails on $name if the app has sent headers and nothing more', (adapter) => {
    hurryCleanUp()
    return expectFailure(
      adapter,
      before((response) => response.flushHeaders()),
      'The app sent headers',
    )
  })

  it.each(expresses)('fails on $name if a listener throws as the headers are written', (adapter) =>
    expectFailure(
      adapter,
      before((response) => (response.writeHead = () => response.setHeader('x-user', 'Łukasz'))),
      'Invalid character',
    ),
  )

  it('fails on Fastify if an onSend hook throws', () => {
    const onSend = async (_request, reply) => {
      if (reply.statusCode === 200) JSON.parse('{')
    }
    return expectFailure(fastify, { fastify: (app) => app.addHook('onSend', onSend) }, 'JSON')
  })

  it.each(expresses)("leaves alone the app's own answer on $name", async (adapter) => {
    const { state, [kind]: definition } = definitions()
    const answer = (response) => setTimeout(() => response.end('busy'), 50, response.writeHead(503))
    const server = await serve(adapter, definition, {}, before(answer))
    expect(await server.send()).toMatchObject({ status: 503, text: 'busy', complete: true })
    expect([(await server.ends.at(0)).outcome, state.open]).toEqual(['aborted', 0])
  })
})

describe.each(adapters)("when the app's wrapper of a response throws on $name", (adapter) => {
  it.each([
    ['write', 'identity'],
    ['write', 'gzip'],
    ['end', 'identity'],
    ['end', 'gzip'],
  ])('at %s, with the coding %s, only that response fails', async (method, coding) => {
    const [begun, responding] = [latch(), latch()]
    async function* stream() {
      yield 1
      await begun
      yield 2
      await new Promise((resolve) => setImmediate(resolve))
    }
    const server = await serve(adapter, { stream, compress: true }, {}, before(responding.open))
    const client = server.connect('/', { headers: { 'accept-encoding': coding } })
    await once(client.request, 'response')
    const response = await responding
    response[method] = () => {
      throw new Error('Not now')
    }
    begun.open()
    expect(await server.ends.at(0)).toMatchObject({ outcome: 'failed', error: { message: 'Not now' } })
  })
})
