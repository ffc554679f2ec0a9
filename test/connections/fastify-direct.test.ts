import { Type } from '@sinclair/typebox'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { fastify, serve } from '../support/serve.js'

const response = Type.Object({ text: Type.String() })
const withoutDate = ({ status, headers: { date: _date, ...headers }, text }) => ({ status, headers, text })

/** Serves one value, and counts the calls of `reply.send`. */
async function sent(text, setUp = () => {}, keys = {}) {
  let send
  const handler = async ({ header }) => (header('set-cookie', 'b=2'), { text })
  const server = await serve(
    fastify,
    { status: 201, response, handler, ...keys },
    {},
    {
      fastify(app) {
        app.addHook('onRequest', async (_request, reply) => {
          send ??= vi.spyOn(Object.getPrototypeOf(reply), 'send')
          reply.header('set-cookie', 'a=1').raw.setHeader('x-raw', 'yes')
        })
        setUp(app)
      },
    },
  )
  onTestFinished(() => vi.restoreAllMocks())
  const answer = await server.send()
  return { server, answer, calls: send.mock.calls.length, end: await server.ends.at(0) }
}

describe('a value on Fastify', () => {
  it.each(['plain', 'Größe 😀', 'é'.repeat(100_000)])('is the same with and without reply.send: %#', async (text) => {
    const payloads = []
    const direct = await sent(text)
    const hooked = await sent(text, (app) =>
      app.addHook('onSend', async (_request, _reply, payload) => void payloads.push(payload)),
    )
    expect([direct.calls, hooked.calls, payloads]).toEqual([0, 1, [JSON.stringify({ text })]])
    expect(withoutDate(direct.answer)).toEqual(withoutDate(hooked.answer))
    expect([direct.answer.json(), direct.end.bytes]).toEqual([{ text }, direct.answer.bytes.length])
    const head = await direct.server.send('/', { method: 'HEAD' })
    expect(withoutDate(head)).toEqual({ ...withoutDate(direct.answer), text: '' })
  })

  it.each([
    ['a serializer', (reply) => reply.serializer((text) => text)],
    ['a trailer', (reply) => reply.trailer('x-sum', async () => '1')],
    ['a wrapper of end', ({ raw }) => (raw.end = raw.end.bind(raw))],
    ['a wrapper of send', (reply) => (reply.send = reply.send.bind(reply))],
  ])('goes through reply.send if the app has set %s', async (_name, meddle) => {
    const { calls, answer } = await sent('é', (app) =>
      app.addHook('preHandler', async (_request, reply) => void meddle(reply)),
    )
    expect([calls, answer.json()]).toEqual([1, { text: 'é' }])
  })

  it("is still seen by the app's onResponse hook", async () => {
    const seen = []
    await sent('é', (app) =>
      app.addHook(
        'onResponse',
        async (_request, reply) => void seen.push(reply.statusCode, reply.getHeader('content-length')),
      ),
    )
    expect(seen).toEqual([201, '13'])
  })
})
