import { setTimeout } from 'node:timers/promises'
import { Type } from '@sinclair/typebox'
import { fromCallback, HttpError, memoryStore, route } from 'headgate'
import { openapi } from 'headgate/openapi'
import { redisStore } from 'headgate/redis'
import { describe, expect, it, vi } from 'vitest'
import { ai, chatAt, createOpenAI, modelServer } from '../support/models.js'
import { CLIENTS, redisServer, sharedRedis, storesOn } from '../support/redis.js'
import { expresses, fastify, mount, withStores } from '../support/serve.js'
import { Journal, untilAborted } from '../support/waiting.js'

const redis = sharedRedis()
const locals = (request) => ({ user: request.headers.user })
const owner = ({ locals: { user } }) => user

function chatRoutes(definition, { resumable, ...more } = {}) {
  const chat = route({
    method: 'POST',
    path: '/chat',
    body: Type.Object({ id: Type.String() }),
    resumable: { owner, key: ({ body }) => body.id, ...resumable },
    ...definition,
  })
  const attach = { to: chat, owner, key: ({ params }) => params.id, ...more }
  return [chat, ...['GET', 'DELETE'].map((method) => route({ method, path: '/chat/:id/stream', attach }))]
}

const told = (response) =>
  response.events().map(({ event, data }) => (event === 'failure' ? data.code : (event ?? data)))
let chats = 0

describe.each(withStores(storesOn(redis)))('attach on %s with %s', (_adapter, _kind, adapter, kind) => {
  /** Two instances under `/orgs/:org`. Each test has a key of its own, with what a key in Redis must not hold. */
  async function instances(options, formats = ['sse']) {
    const key = `{é} *\n${++chats}`
    const feeds = new Journal()
    const stream = ({ signal }) => fromCallback((emitter) => feeds.add({ ...emitter, signal }))
    const routes = chatRoutes({ formats, openAfterMs: Infinity, stream }, options)
    const [one, other] = await Promise.all(
      (await kind.pair()).map((store) => mount(adapter, routes, { store, locals }, { prefix: '/orgs/:org' })),
    )
    async function ask() {
      const next = feeds.at(feeds.all.length)
      const client = one.connect('/orgs/a/chat', { method: 'POST', json: { id: key }, headers: { user: 'ada' } })
      return { client, feed: await next }
    }
    const tab = ({ method, org = 'a', id = key, ...headers } = {}) =>
      other.connect(`/orgs/${org}/chat/${encodeURIComponent(id)}/stream`, {
        method,
        headers: { user: 'ada', ...headers },
      })
    return { one, other, feeds, ask, tab }
  }

  it('lets several tabs follow one run from its start, though the first left before a word', async () => {
    const { one, other, feeds, ask, tab } = await instances()
    const { client, feed } = await ask()
    client.leave()
    await one.ends.at(0)
    const early = tab()
    await early.opened
    feed.push('a')
    await early.received('"a"')
    const late = tab()
    await late.received('"a"')
    feed.push('b')
    feed.end()
    for (const { finished } of [early, late]) expect(told(await finished)).toEqual(['a', 'b', 'done'])
    expect([feeds.all.length, one.complaints(), other.complaints()]).toEqual([1, [], []])
  })

  it('gives a stranger the 204 of an unknown key, and lets only the owner stop it', async () => {
    const { ask, tab } = await instances()
    const { client, feed } = await ask()
    feed.push('a')
    await client.received('"a"')
    for (const method of ['GET', 'DELETE']) {
      for (const who of [{ user: 'eve' }, { id: 'unknown' }, { org: 'b' }]) {
        const { status, headers } = await tab({ method, ...who }).finished
        expect([status, headers['headgate-stream-id']]).toEqual([204, undefined])
      }
    }
    feed.push('b')
    await client.received('"b"')
    expect((await tab({ method: 'DELETE' }).finished).status).toBe(204)
    expect([told(await client.finished), feed.signal.aborted]).toEqual([['a', 'b', 'STREAM_CANCELLED'], true])
  })

  it.each([false, true])(
    'finds the newest stream, and once that has ended replays it if asked (replayEnded: %s)',
    async (replayEnded) => {
      const { ask, tab } = await instances({ replayEnded })
      const [older, newer] = [await ask(), await ask()]
      const ids = []
      for (const [name, { feed, client }] of Object.entries({ newer, older })) {
        feed.push(name)
        feed.push('more')
        feed.end()
        ids.push((await client.finished).events()[0].id)
      }
      const replay = await tab().finished
      expect([replay.status, told(replay)]).toEqual(replayEnded ? [200, ['newer', 'more', 'done']] : [204, []])
      expect(replay.headers['cache-control']).toMatch(/^no-/)
      expect(told(await tab({ 'last-event-id': ids[0] }).finished)).toEqual(['more', 'done'])
      expect((await tab({ 'last-event-id': ids[1] }).finished).status).toBe(410)
    },
  )

  it.each(['sse', 'ai-sdk'])(
    'leaves the key with a run whose double submits fail before an item: %s',
    async (format) => {
      const { ask, tab } = await instances({}, [format])
      const first = await ask()
      first.feed.push({ type: 'first' })
      for (const { client, feed } of [await ask(), await ask()]) {
        if (format === 'ai-sdk') feed.push({ type: 'start' })
        feed.fail(new HttpError(409))
        expect((await client.finished).status).toBe(409)
      }
      await tab().received('first')
      await tab({ method: 'DELETE' }).finished
      await expect(untilAborted(first.feed.signal)).rejects.toThrow('cancelled')
    },
  )

  it('lets a dialect run ahead of the store, and resumes from an id that the store has yet to get', async () => {
    const { ask, tab } = await instances({}, ['ai-sdk'])
    const { client, feed } = await ask()
    feed.push({ type: 'a' })
    const streamId = (await client.opened).headers['headgate-stream-id']
    feed.push({ type: 'b' })
    await client.received('"b"')
    const back = tab({ 'last-event-id': `${streamId}.2` })
    await back.opened
    feed.push({ type: 'c' })
    feed.end()
    const typesIn = async ({ finished }) => (await finished).text.match(/(?<="type":")\w+|DONE/g)
    expect([await typesIn(client), await typesIn(back)]).toEqual([
      ['a', 'b', 'c', 'DONE'],
      ['c', 'DONE'],
    ])
  })

  it('gives a dialect a long answer whole, and abandons it once its first response has left', async () => {
    const { ask } = await instances({ resumable: { abandonAfterMs: 50 } }, ['ai-sdk'])
    const { client, feed } = await ask()
    for (let n = 0; n < 500; n++) feed.push({ type: 'a', n, text: ' '.repeat(1000) })
    await client.received('"n":499')
    // The first response is a reader, though it never asks the store.
    await setTimeout(150)
    expect(feed.signal.aborted).toBe(false)
    client.leave()
    const { text } = await client.finished
    expect(text.match(/(?<="n":)\d+/g).map(Number)).toEqual([...Array(500).keys()])
    await expect(untilAborted(feed.signal)).rejects.toThrow('no reader')
  })

  it('forgets a key with its stream', async () => {
    const { ask, tab } = await instances({ replayEnded: true, resumable: { retainMs: 20 } })
    const { client, feed } = await ask()
    feed.end()
    await client.finished
    await vi.waitUntil(async () => (await tab().finished).status === 204, 20_000)
    // To a client that has read a part, a 204 would say that the part was all.
    const streamId = (await client.opened).headers['headgate-stream-id']
    expect((await tab({ 'last-event-id': `${streamId}.1` }).finished).status).toBe(410)
    expect((await tab({ method: 'DELETE' }).finished).status).toBe(204)
  })
})

describe.skipIf(!redisServer)('on Redis', () => {
  it('a key is stored as a hash, and expires with its stream', async () => {
    const client = await CLIENTS.ioredis(redis.url)
    await client.flushall()
    const server = await mount(fastify, chatRoutes({ stream: () => [1] }), { store: redisStore(client), locals })
    const { headers } = await server.send('/chat', { method: 'POST', accept: 'sse', json: { id: 'my chat' } })
    const [name] = await client.keys('*:name')
    expect(name).toMatch(/^headgate:v1:\{[\w-]{43}\}:name$/)
    expect(await client.hgetall(name)).toEqual({ streamId: headers['headgate-stream-id'], scope: expect.any(String) })
    const life = await client.pttl(name)
    expect(life > 0 && life <= 300_000).toBe(true)
  })

  describe.each([
    [fastify, expresses[0]],
    [expresses[0], fastify],
  ])("the AI SDK's chat, begun on $name,", (first, second) => {
    async function asking() {
      const { url, calls } = await modelServer()
      const model = createOpenAI({ baseURL: url, apiKey: 'none' }).chat('m')
      const stream = ({ signal }) => ai.streamText({ model, prompt: 'Hi', abortSignal: signal }).toUIMessageStream()
      const routes = chatRoutes({ formats: ['ai-sdk'], stream })
      const onRedis = async (adapter) =>
        mount(adapter, routes, { store: redisStore(await CLIENTS.ioredis(redis.url)), locals })
      const [one, other] = [await onRedis(first), await onRedis(second)]
      const texts = new Journal()
      const page = { id: `chat-${++chats}`, headers: { user: 'ada' }, onText: (text) => texts.add(text) }
      const chat = chatAt(one.url, page)
      const sent = chat.sendMessage({ text: 'Hi' })
      return { one, other, calls, call: await calls.at(0), page, chat, sent, texts }
    }

    it.each(['Once upon ', ''])(
      'reloads on another instance after "%s", and shows the answer once and whole',
      async (before) => {
        const { one, other, calls, call, page, chat, sent, texts } = await asking()
        if (before) await (call.say(before), texts.find((text) => text === before))
        await Promise.all([chat.stop(), sent, one.ends.at(0)])

        const reloaded = chatAt(other.url, { ...page, messages: chat.messages.slice(0, 1) })
        const resumed = reloaded.resumeStream()
        call.say('a time')
        await texts.find((text) => text === `${before}a time`)
        call.end()
        await resumed
        expect([reloaded.answers(), reloaded.error, calls.all.length]).toEqual([[`${before}a time`], undefined, 1])

        const later = chatAt(other.url, { ...page, messages: reloaded.messages })
        await later.resumeStream()
        expect(later.answers()).toEqual([`${before}a time`])
      },
    )

    it('is stopped from another instance, which closes the upstream', async () => {
      const { one, other, call, page, sent } = await asking()
      call.say('Once')
      await other.send(`/chat/${page.id}/stream`, { method: 'DELETE', headers: page.headers })
      await Promise.all([call.closed, sent])
      await one.close()
      expect(one.complaints()).toEqual([])
    })
  })
})

describe('a route with attach', () => {
  const stream = () => []
  const key = () => 'key'
  const [chat] = chatRoutes({ stream })
  const plain = route({ method: 'GET', path: '/plain', resumable: true, stream })

  it.each([
    [{ attach: { to: chat, key } }, 'attach: POST /chat has an owner, so this needs one too'],
    [{ attach: { to: plain, key } }, 'GET /plain does not name its streams'],
    [{ attach: { to: {}, key } }, 'to must be what route() returns'],
    [{ attach: { to: chat } }, 'must be { to, key }'],
    [{ attach: { to: chat, key, owner }, stream }, 'a route with attach has no stream'],
    [{ attach: { to: chat, key, owner }, method: 'POST' }, 'is for a GET'],
  ])('is refused if it cannot work: %#', (definition, message) => {
    expect(() => route({ method: 'GET', path: '/', ...definition })).toThrow(message)
  })

  it('is refused by a mount whose own store cannot have the stream', async () => {
    await expect(mount(expresses[0], chatRoutes({ stream }).slice(1))).rejects.toThrow('add it, or share a store')
  })

  it('is refused by a store that cannot find it, which still serves other resumable routes', async () => {
    const hiding = {
      get: (real, member) => (member === 'find' ? undefined : (real[member].bind?.(real) ?? real[member])),
    }
    const store = new Proxy(memoryStore(), hiding)
    await expect(mount(expresses[0], chatRoutes({ stream }), { store })).rejects.toThrow('needs name() and find()')
    const server = await mount(expresses[0], [plain], { store })
    expect(told(await server.send('/plain', { accept: 'sse' }))).toEqual(['done'])
  })

  it('is described with the item and the format of the route that it follows', () => {
    const routes = chatRoutes({ formats: ['ai-sdk'], item: Type.Object({ type: Type.String() }), stream })
    const { paths } = openapi(routes, { info: { title: 'Chat', version: '1' } })
    const { get, delete: stop } = paths['/chat/{id}/stream']
    expect(get.responses[200].content).toEqual(paths['/chat'].post.responses[200].content)
    expect([Object.keys(get.responses), Object.keys(stop.responses)]).toEqual([
      ['200', '204', '410', 'default'],
      ['204', 'default'],
    ])
    expect(Object.keys(get.responses.default.content)).toEqual(['text/plain'])
  })
})
