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
          send ??= vi.spyOn(Object.getPrototypeOf(reply), 'send').mockClear()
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
  it.each(['plain', 'Größe 😀', 'é'.repeat(100_000)])(
    'goes through reply.send, with or without a hook: %#',
    async (text) => {
      const payloads = []
      const plain = await sent(text)
      const hooked = await sent(text, (app) =>
        app.addHook('onSend', async (_request, _reply, payload) => void payloads.push(payload)),
      )
      expect([plain.calls, hooked.calls, payloads]).toEqual([1, 1, [JSON.stringify({ text })]])
      expect(withoutDate(plain.answer)).toEqual(withoutDate(hooked.answer))
      expect([plain.answer.json(), plain.end.bytes]).toEqual([{ text }, plain.answer.bytes.length])
      const head = await plain.server.send('/', { method: 'HEAD' })
      expect(withoutDate(head)).toEqual({ ...withoutDate(plain.answer), text: '' })
    },
  )

  it('goes through reply.send if it is a refusal', async () => {
    const { calls, answer } = await sent('é', undefined, { query: Type.Object({ id: Type.Integer() }) })
    expect([calls, answer.status]).toEqual([1, 400])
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
