import { setTimeout } from 'node:timers/promises'
import { Type } from '@sinclair/typebox'
import * as core from 'headgate'
import * as client from 'headgate/client'
import { redisStore } from 'headgate/redis'
import { describe, expect, it, vi } from 'vitest'
import { CLIENTS, redisServer, sharedRedis } from '../support/redis.js'
import { describeReleases } from '../support/releases.js'
import { adapters, mount } from '../support/serve.js'
import { adaptersOf } from '../support/servers.js'
import { collect, latch, outcome, rejection } from '../support/waiting.js'

const redis = sharedRedis()
const today = { ...core, client, redisStore, adapters }
const ITEMS = [{ name: 'é😀\n"' }, null, { $error: 'an item' }, 0]

describeReleases('the release', ({ load }) => {
  const released = {
    ...load('headgate'),
    ...load('headgate/redis'),
    client: load('headgate/client'),
    adapters: adaptersOf(load('headgate/fastify').headgate, load('headgate/express').headgate),
  }

  describe.each(
    adapters.flatMap(({ name }, index) => [
      [`its client reads today's server on ${name}`, released.client, today, index],
      [`today's client reads its server on ${name}`, client, released, index],
    ]),
  )('%s', (_name, { createClient }, { route, event, HttpError, adapters: servers }, index) => {
    async function connect(definition) {
      const server = await mount(servers[index], [route({ method: 'GET', path: '/', ...definition })])
      return { server, api: createClient({ baseUrl: server.url }) }
    }

    it('a value, and a refusal', async () => {
      const query = Type.Object({ ids: Type.Array(Type.Integer()), at: Type.Object({ x: Type.Null() }) })
      const { api } = await connect({ query, handler: (ctx) => ctx.query })
      const sent = { ids: [1, 2], at: { x: null } }
      expect(await api.call('GET /', { query: sent })).toEqual(sent)
      expect(await rejection(api.call('GET /', { query: { ...sent, ids: ['a'] } }))).toMatchObject({
        status: 400,
        problem: { errors: [{ in: 'query', pointer: '#/ids/0' }] },
      })
    })

    it.each([
      ['sse', false],
      ['sse', true],
      ['ndjson', false],
    ])('%s (resumable: %s) with heartbeats around its items, whole and failed', async (format, resumable) => {
      const { api } = await connect({
        formats: [format],
        resumable,
        heartbeatMs: 5,
        query: Type.Object({ fails: Type.Boolean() }),
        async *stream({ query, open }) {
          open()
          for (const item of ITEMS) yield await setTimeout(15, event(item, { name: 'n' }))
          await setTimeout(15)
          if (query.fails) throw new HttpError(409, 'Changed', { data: [1] })
        },
      })
      const read = async (fails) => outcome(await api.stream('GET /', { query: { fails } }))
      expect(await read(false)).toEqual(ITEMS)
      expect(await read(true)).toMatchObject([...ITEMS, { error: { status: 409, message: 'Changed', data: [1] } }])
    })

    it('a resumable stream that is dropped before its first item, and after it', async () => {
      const [first, second] = [latch(), latch()]
      const stream = vi.fn(async function* ({ open }) {
        open()
        yield await first
        yield await second
      })
      const { api, server } = await connect({ resumable: true, stream })
      const items = await api.stream('GET /')
      const next = items.next()
      await setTimeout(20)
      server.http.closeAllConnections()
      first.open(1)
      expect((await next).value).toBe(1)
      server.http.closeAllConnections()
      second.open(2)
      expect(await collect(items)).toEqual([2])
      expect(stream).toHaveBeenCalledOnce()
    })
  })

  describe.skipIf(!redisServer).each(adapters.map(({ name }, index) => [name, index]))(
    'what it stored in Redis resumes whole on %s',
    (_name, index) => {
      const many = Array.from({ length: 20_000 }, (_, n) => `é ${n}`)

      async function instance(build, prefix, stream) {
        const resumable = { owner: ({ locals }) => locals }
        const routes = [build.route({ method: 'GET', path: '/reports/:id', resumable, stream })]
        const store = build.redisStore(await CLIENTS.ioredis(redis.url))
        const locals = (request) => request.headers.user
        return mount(build.adapters[index], routes, { store, locals }, { prefix })
      }

      it.each([
        [undefined, '/reports/7'],
        ['/api', '/api/reports/7'],
        ['/orgs/:org', '/orgs/a/reports/caf%C3%A9'],
      ])('under the prefix %s, while it runs and once it has ended', async (prefix, path) => {
        const more = latch()
        const old = await instance(released, prefix, async function* () {
          yield* ITEMS
          yield* await more
          throw new released.HttpError(409, 'Changed')
        })
        const current = await instance(today, prefix, () => ['run again'])
        const first = old.connect(path, { accept: 'sse', headers: { user: 'ada' } })
        const streamId = (await first.opened).headers['headgate-stream-id']
        const from = (position, user = 'ada') => ({
          accept: 'sse',
          headers: { user, 'last-event-id': `${streamId}.${position}` },
        })

        const following = current.connect(path, from(0))
        await following.received('an item')
        more.open(many)
        const events = (await first.finished).events()
        expect(events).toHaveLength(ITEMS.length + many.length + 1)
        expect(JSON.stringify((await following.finished).events()) === JSON.stringify(events)).toBe(true)
        expect((await current.send(path, from(20_000))).events()).toEqual(events.slice(20_000))
        expect((await current.send(path, from(0, 'eve'))).status).toBe(410)
      })
    },
  )
})
