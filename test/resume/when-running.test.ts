import { randomUUID } from 'node:crypto'
import { setTimeout } from 'node:timers/promises'
import * as headgate from 'headgate'
import { openapi } from 'headgate/openapi'
import { redisStore } from 'headgate/redis'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { hurryCleanUp } from '../support/clock.js'
import { connected, documentedAcl, SINGLES } from '../support/redis-clients.js'
import { CLIENTS, command, redisServer, sharedRedis, storesOn } from '../support/redis.js'
import { buildRelease, hasHistory } from '../support/releases.js'
import { adapters, fastify, mount } from '../support/serve.js'
import { adaptersOf } from '../support/servers.js'
import { Journal, latch, never, untilAborted } from '../support/waiting.js'

const redis = sharedRedis()
const MODES = ['replace', 'refuse']
const locals = ({ headers }) => ({ user: headers.user })
const owner = ({ locals: { user } }) => user
const key = ({ params }) => params.id
const told = (response) =>
  response.events().map(({ event, data }) => (event === 'failure' ? data.code : (event ?? data)))

/** A chat whose runs say "a" and go on until the test ends them. `steps` has each start, and each end of a `finally`. */
function chatting(whenRunning, { save = () => setTimeout(10), library = headgate } = {}) {
  const [runs, steps, started, chatId] = [new Journal(), [], new WeakSet(), randomUUID()]
  const chat = library.route({
    method: 'POST',
    path: '/chat/:id',
    formats: ['sse', 'ndjson'],
    resumable: { owner, key, ...(whenRunning && { whenRunning }) },
    stream(ctx) {
      steps.push('start')
      started.add(ctx)
      return library.fromCallback((emitter) => {
        emitter.push('a')
        runs.add({ ...emitter, signal: ctx.signal, streamId: ctx.streamId })
      })
    },
    async finally(_end, ctx) {
      if (!started.has(ctx)) return
      await save()
      steps.push('saved')
    },
  })
  const attached = (method) => library.route({ method, path: '/chat/:id', attach: { to: chat, owner, key } })
  const routes = [chat, attached('DELETE'), attached('GET')]

  async function instance(adapter, store) {
    const server = await mount(adapter, routes, { store, locals })
    const submit = ({ method = 'POST', id = chatId, accept = 'sse', ...headers } = {}) =>
      server.connect(`/chat/${id}`, { method, accept, headers: { user: 'ada', ...headers } })
    async function begin(init) {
      const next = runs.at(runs.all.length)
      const client = submit(init)
      await client.received('"a"')
      return { client, run: await next }
    }
    return { ...server, store, submit, begin, stop: (init) => submit({ method: 'DELETE', ...init }).finished }
  }
  return { runs, steps, instance }
}

async function instances(adapter, kind, whenRunning, options) {
  const chat = chatting(whenRunning, options)
  const [one, other] = await Promise.all((await kind.pair()).map((store) => chat.instance(adapter, store)))
  return { ...chat, one, other, complaints: () => [...one.complaints(), ...other.complaints()] }
}

const inTurn = (count) => Array.from({ length: count }, () => ['start', 'saved']).flat()
const stores = storesOn(redis)

describe.each(adapters.flatMap((adapter) => stores.map((kind) => [adapter.name, kind.name, adapter, kind])))(
  'ten submits at once on %s with %s',
  (_adapter, _kind, adapter, kind) => {
    const submitTen = (...servers) => Array.from({ length: 10 }, (_, index) => servers[index % 2].submit())

    /** Resolves to the responses of all but one. */
    async function allButOne(clients) {
      const responses = new Journal()
      for (const { finished } of clients) void finished.then((response) => responses.add(response))
      await responses.at(clients.length - 2)
      return [...responses.all]
    }

    it("run one after another under 'replace', and the last one stays", async () => {
      const { one, other, runs, steps, complaints } = await instances(adapter, kind, 'replace')
      const clients = submitTen(one, other)
      for (const { text } of await allButOne(clients)) expect(text).toContain('STREAM_CANCELLED')
      // One that is replaced while it waits for its turn never starts.
      const last = await runs.find(({ signal }) => !signal.aborted)
      last.end()
      const responses = await Promise.all(clients.map(({ finished }) => finished))
      expect(responses.filter(({ text }) => text.includes('event: done'))).toHaveLength(1)
      await other.stop()
      expect([steps, complaints()]).toEqual([inTurn(runs.all.length), []])
    })

    it('leave nothing in the store when they are refused', async () => {
      const { one, other, runs } = await instances(adapter, kind, 'refuse')
      const created = [...new Set([one.store, other.store])].map((store) => vi.spyOn(store, 'create'))
      await allButOne(submitTen(one, other))
      const streams = created.flatMap(({ mock }) => mock.calls)
      const pages = await Promise.all(streams.map(([streamId, scope]) => one.store.read(streamId, scope, 0)))
      expect(streams.filter((_stream, index) => pages[index]).map(([id]) => id)).toEqual([(await runs.at(0)).streamId])
    })

    it("run once under 'refuse', and the others are a 409 that is not to be retried", async () => {
      const { one, other, runs, steps, complaints } = await instances(adapter, kind, 'refuse')
      for (const { status, headers, json } of await allButOne(submitTen(one, other)))
        expect([status, headers['x-should-retry'], json().code]).toEqual([409, 'false', 'STREAM_RUNNING'])
      const { signal } = await runs.at(0)
      expect(signal.aborted).toBe(false)
      await other.stop()
      expect([signal.aborted, steps, complaints()]).toEqual([true, inTurn(1), []])
    })
  },
)

describe.each(stores)('with $name', (kind) => {
  describe.each(MODES)("whenRunning: '%s'", (mode) => {
    it('takes a resume for no second run', async () => {
      const { one, other, runs } = await instances(fastify, kind, mode)
      const { client, run } = await one.begin()
      const resumed = other.submit({ 'last-event-id': `${run.streamId}.1` })
      await resumed.opened
      run.push('b')
      run.end()
      expect(told(await client.finished)).toEqual(['a', 'b', 'done'])
      expect([told(await resumed.finished), runs.all.length]).toEqual([['b', 'done'], 1])
    })

    it('leaves the runs of other owners and other keys alone', async () => {
      const { one, other, runs } = await instances(fastify, kind, mode)
      const begun = [await one.begin(), await other.begin({ user: 'eve' }), await other.begin({ id: randomUUID() })]
      for (const run of runs.all) run.end()
      for (const { client } of begun) expect(told(await client.finished)).toEqual(['a', 'done'])
    })

    it.each(['sse', 'ndjson'])('starts %s that is sent right after a finish, once finally has run', async (accept) => {
      const { one, other, steps } = await instances(fastify, kind, mode, { save: () => setTimeout(60) })
      const { client, run } = await one.begin()
      run.end()
      await client.finished
      await other.begin({ accept })
      expect(steps).toEqual(['start', 'saved', 'start'])
    })

    it('starts a run that is sent right after a DELETE', async () => {
      const { one, other, steps } = await instances(fastify, kind, mode)
      await one.begin()
      await other.stop()
      await other.begin()
      expect(steps).toEqual(['start', 'saved', 'start'])
    })
  })

  it('NDJSON is refused while a stream has the key', async () => {
    const { one, other, runs } = await instances(fastify, kind, 'refuse')
    const { run } = await one.begin()
    const { status, json } = await other.submit({ accept: 'ndjson' }).finished
    expect([status, json().code, runs.all.length, run.signal.aborted]).toEqual([409, 'STREAM_RUNNING', 1, false])
    expect([(await other.ends.at(0)).outcome, other.complaints()]).toEqual(['refused', []])
  })

  it('NDJSON replaces a stream that has the key', async () => {
    const { one, other, steps } = await instances(fastify, kind, 'replace')
    const { client } = await one.begin()
    await other.begin({ accept: 'ndjson' })
    expect(steps).toEqual(['start', 'saved', 'start'])
    expect(told(await client.finished)).toEqual(['a', 'STREAM_CANCELLED'])
  })

  it('both run by default', async () => {
    const { one, other, runs } = await instances(fastify, kind)
    await one.begin()
    await other.begin()
    expect(runs.all.map(({ signal }) => signal.aborted)).toEqual([false, false])
  })

  it('a DELETE answers only after finally, also by default, and so do a second DELETE and a GET', async () => {
    const [saving, saved] = [latch(), latch()]
    function save() {
      saving.open()
      return saved
    }
    const { one, other, steps } = await instances(fastify, kind, undefined, { save })
    await one.begin()
    const stop = (server) => server.stop().then(({ status }) => steps.push(status))
    const first = stop(other)
    await saving
    const second = stop(one)
    const follower = other.submit({ method: 'GET' }).finished.then(({ status }) => steps.push(status))
    // Time for a wrong answer to arrive.
    await setTimeout(60)
    saved.open()
    await Promise.all([first, second, follower])
    expect(steps).toEqual(['start', 'saved', 204, 204, 204])
  })

  it.each(['DELETE', 'POST'])(
    'a run that waits to replace another never starts if a %s comes first',
    async (method) => {
      const [saving, saved] = [latch(), latch()]
      function save() {
        saving.open()
        return saved
      }
      const { one, other, runs } = await instances(fastify, kind, 'replace', { save })
      await one.begin()
      const waiting = other.submit()
      await saving
      const cancel = vi.spyOn(one.store, 'cancel')
      const latest = one.submit({ method })
      await vi.waitUntil(() => cancel.mock.settledResults.some(({ type }) => type === 'fulfilled'), 30_000)
      saved.open()
      expect((await waiting.finished).json().code).toBe('STREAM_CANCELLED')
      await (method === 'DELETE' ? latest.finished : latest.received('"a"'))
      expect(runs.all).toHaveLength(method === 'DELETE' ? 1 : 2)
    },
  )

  it('a finally that hangs holds neither a DELETE nor the key for good', async () => {
    hurryCleanUp()
    const { one, other, steps, complaints } = await instances(fastify, kind, 'refuse', { save: never })
    await one.begin()
    expect((await other.stop()).status).toBe(204)
    expect(complaints()).toMatchObject([{ msg: expect.stringContaining('finally() was still running') }])
    await other.begin()
    expect(steps).toEqual(['start', 'start'])
  })
})

describe.skipIf(!redisServer)('on Redis', () => {
  const connect = async () => redisStore(await CLIENTS.ioredis(redis.url))
  const age = (streamId, ms) => command(redis, 'HINCRBY', `headgate:v1:{${streamId}}:meta`, 'aliveAt', -ms)

  /** A run whose instance no longer reaches Redis. */
  async function dead(mode) {
    const chat = chatting(mode)
    const client = await CLIENTS.ioredis(redis.url)
    const { run } = await (await chat.instance(fastify, redisStore(client))).begin()
    client.disconnect()
    return { run, other: await chat.instance(fastify, await connect()) }
  }

  it('a dead producer holds its key while its lease lasts', async () => {
    const { other } = await dead('refuse')
    expect((await other.submit().finished).status).toBe(409)
  })

  it.each(MODES)("a dead producer frees its key when its lease is over, under '%s'", async (mode) => {
    const { run, other } = await dead(mode)
    await age(run.streamId, 10_001)
    const next = await other.begin()
    next.run.end()
    expect(told(await next.client.finished)).toEqual(['a', 'done'])
  })

  it('a producer hears of a stop that came before it was subscribed, without waiting for its pulse', async () => {
    const pulses = vi.spyOn(globalThis, 'setInterval').mockReturnValue(undefined)
    onTestFinished(() => pulses.mockRestore())
    const [store, stopper] = [await connect(), await connect()]
    const watch = store.watch.bind(store)
    const mayWatch = latch()
    store.watch = (...args) => {
      const watching = mayWatch.then(() => watch(...args))
      return () => void watching.then((unwatch) => unwatch())
    }
    const chat = chatting('replace')
    const client = (await chat.instance(fastify, store)).submit()
    const { streamId, signal } = await chat.runs.at(0)
    await vi.waitUntil(() => command(redis, 'XLEN', `headgate:v1:{${streamId}}:events`), 20_000)
    await stopper.cancel(streamId)
    mayWatch.open()
    await expect(untilAborted(signal)).rejects.toThrow('cancelled')
    expect(told(await client.finished)).toEqual(['a', 'STREAM_CANCELLED'])
  })

  it('the ACL of docs/reference/redis.md is enough to replace a run and to stop one', async () => {
    const { basic, login } = documentedAcl()
    for (const args of [basic, ['ACL', 'LOG', 'RESET']]) await command(redis, ...args)
    const limited = async () => redisStore(await connected(SINGLES[0], redis, login))
    const pair = () => Promise.all([limited(), limited()])
    const { one, other, steps, complaints } = await instances(fastify, { pair }, 'replace')
    await one.begin()
    await other.begin()
    await one.stop()
    expect([steps, complaints(), await command(redis, 'ACL', 'LOG')]).toEqual([inTurn(2), [], []])
  })

  it.skipIf(!hasHistory).each(['DELETE', 'replace'])(
    'a stream of the release a5d1060 is stopped by a %s of today',
    async (how) => {
      const { load } = buildRelease('a5d1060')
      const [adapter] = adaptersOf(load('headgate/fastify').headgate, load('headgate/express').headgate)
      const store = load('headgate/redis').redisStore(await CLIENTS.ioredis(redis.url))
      const released = await chatting(undefined, { library: load('headgate') }).instance(adapter, store)
      const today = await chatting('replace').instance(fastify, await connect())
      const id = randomUUID()
      const { client, run } = await released.begin({ id })
      const answered = how === 'DELETE' ? today.stop({ id }) : today.submit({ id }).opened
      expect([told(await client.finished), run.signal.aborted]).toEqual([['a', 'STREAM_CANCELLED'], true])
      // That release never says that its finally has run, so the wait would last its whole bound.
      await age(run.streamId, 6001)
      expect(await answered).toMatchObject(how === 'DELETE' ? { status: 204 } : { statusCode: 200 })
    },
  )
})

describe('the declaration', () => {
  const declare = (resumable) => headgate.route({ method: 'POST', path: '/chat/:id', resumable, stream: () => [] })

  it.each([
    [{ whenRunning: 'refuse' }, 'whenRunning needs a key'],
    [{ key, whenRunning: 'queue' }, "whenRunning must be 'replace' or 'refuse'"],
    [{ key, whenRunning: null }, "whenRunning must be 'replace' or 'refuse'"],
  ])('refuses %j', (resumable, message) => {
    expect(() => declare(resumable)).toThrow(message)
  })

  it('refuses a store that cannot claim a key', async () => {
    const store = Object.assign(headgate.memoryStore(), { claim: undefined })
    await expect(mount(fastify, [declare({ key, whenRunning: 'refuse' })], { store })).rejects.toThrow(
      'POST /chat/:id has whenRunning, so its store must be',
    )
  })

  it.each([
    ['refuse', true],
    ['replace', true],
    [undefined, false],
  ])('with %s, has a 409 in OpenAPI: %s', (whenRunning, isListed) => {
    const chat = declare({ key, whenRunning })
    const stop = headgate.route({ method: 'DELETE', path: '/chat/:id', attach: { to: chat, key } })
    const operations = openapi([chat, stop], { info: { title: 'Chat', version: '1' } }).paths['/chat/{id}']
    expect([409 in operations.post.responses, 409 in operations.delete.responses]).toEqual([isListed, false])
  })
})
