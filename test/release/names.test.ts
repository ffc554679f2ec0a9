import { randomUUID } from 'node:crypto'
import * as core from 'headgate'
import { redisStore } from 'headgate/redis'
import { describe, expect, it } from 'vitest'
import { CLIENTS, redisServer, sharedRedis } from '../support/redis.js'
import { describeReleases } from '../support/releases.js'
import { adapters, mount } from '../support/serve.js'
import { adaptersOf } from '../support/servers.js'
import { Journal } from '../support/waiting.js'

const redis = sharedRedis()
const today = { ...core, redisStore, adapters }
const owner = ({ locals }) => locals
const key = ({ params }) => params.id
const told = (response) =>
  response.events().map(({ event, data }) => (event === 'failure' ? data.code : (event ?? data)))

/** A chat whose runs say "a" and go on until the test ends them. `steps` has each start, and each `finally`. */
function chatting(index, whenRunning) {
  const [runs, steps, path] = [new Journal(), [], `/chat/${randomUUID()}`]
  async function instance(library) {
    const started = new WeakSet()
    const chat = library.route({
      method: 'POST',
      path: '/chat/:id',
      resumable: { owner, key, ...(whenRunning && { whenRunning }) },
      stream: (ctx) =>
        library.fromCallback((emitter) => {
          started.add(ctx)
          steps.push('start')
          emitter.push('a')
          runs.add(emitter)
        }),
      finally(_end, ctx) {
        if (started.has(ctx)) steps.push('finally')
      },
    })
    const attached = (method) => library.route({ method, path: '/chat/:id', attach: { to: chat, owner, key } })
    const store = library.redisStore(await CLIENTS.ioredis(redis.url))
    const locals = ({ headers }) => headers.user
    const server = await mount(library.adapters[index], [chat, attached('GET'), attached('DELETE')], { store, locals })
    const ask = (method, user = 'ada') => server.connect(path, { method, accept: 'sse', headers: { user } })
    async function begin(method = 'POST') {
      const client = ask(method)
      await client.received('"a"')
      return client
    }
    return { ask, begin }
  }
  return { runs, steps, instance }
}

function declare({ load }) {
  const released = {
    ...load('headgate'),
    ...load('headgate/redis'),
    adapters: adaptersOf(load('headgate/fastify').headgate, load('headgate/express').headgate),
  }

  describe.skipIf(!redisServer).each(
    adapters.flatMap(({ name }, index) => [
      [`written by it and read today on ${name}`, released, today, index],
      [`written today and read by it on ${name}`, today, released, index],
    ]),
  )('%s', (_name, writing, reading, index) => {
    async function running(whenRunning) {
      const chat = chatting(index, whenRunning)
      const [writer, reader] = [await chat.instance(writing), await chat.instance(reading)]
      return { ...chat, reader, first: await writer.begin() }
    }

    it('a name leads its owner to the whole stream, and no one else', async () => {
      const { runs, reader } = await running()
      const attached = await reader.begin('GET')
      expect((await reader.ask('GET', 'eve').finished).status).toBe(204)
      runs.all[0].push('é')
      runs.all[0].end()
      expect(told(await attached.finished)).toEqual(['a', 'é', 'done'])
    })

    it('a claim refuses a second run, until a DELETE has stopped the first', async () => {
      const { steps, reader, first } = await running('refuse')
      expect((await reader.ask('POST').finished).json()).toMatchObject({ status: 409, code: 'STREAM_RUNNING' })
      expect([(await reader.ask('DELETE').finished).status, steps]).toEqual([204, ['start', 'finally']])
      expect(told(await first.finished)).toEqual(['a', 'STREAM_CANCELLED'])
      await reader.begin()
    })

    it('a claim passes to the run that replaces it, after its finally', async () => {
      const { steps, reader, first } = await running('replace')
      await reader.begin()
      expect([told(await first.finished), steps]).toEqual([
        ['a', 'STREAM_CANCELLED'],
        ['start', 'finally', 'start'],
      ])
    })
  })
}

describeReleases('named streams in Redis, with the release', declare, '875f714')
