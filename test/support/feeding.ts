import { fromCallback, route } from 'headgate'
import { redisStore } from 'headgate/redis'
import { expect, onTestFinished } from 'vitest'
import { connect, send } from './http.js'
import { fastify, recordingLogger } from './serve.js'
import { Journal } from './waiting.js'

export const SSE = { accept: 'sse' }
export const from = (id) => ({ ...SSE, headers: { 'last-event-id': id } })

/**
 * Serves a resumable route on Redis, whose items the test pushes. Unlike `serve` it can be used in a concurrent test,
 * which gives its own `onTestFinished`.
 */
export async function feeding(redisClient, { adapter = fastify, onFinished = onTestFinished } = {}) {
  const feeds = new Journal()
  const stream = ({ signal, streamId }) => fromCallback((emitter) => feeds.add({ ...emitter, signal, streamId }))
  const routes = [route({ method: 'GET', path: '/', resumable: true, openAfterMs: 0, stream })]
  const store = redisStore(redisClient)
  const { logs, logger } = recordingLogger()
  const listening = await adapter.listen({ routes, store, logger, shutdownGraceMs: 0 }, {})
  onFinished(() => {
    listening.http.closeAllConnections()
    return listening.close()
  })
  const url = `http://127.0.0.1:${listening.http.address().port}`
  const server = {
    close: () => listening.close(),
    complaints: () => logs.all.filter(({ level }) => level > 30),
    send: (path, init) => send(url, path, init),
    connect: (path, init) => connect(url, path, init),
  }

  /** Starts a stream, and waits until its client has the first item, "a". */
  async function begin() {
    const next = feeds.at(feeds.all.length)
    const client = server.connect('/', SSE)
    const feed = await next
    feed.push('a')
    await client.received('"a"')
    return { client, feed }
  }
  return { server, store, feeds, begin }
}

/** Starts a stream on one instance, loses the connection, and reads the rest from the other. */
export async function expectResume(one, other) {
  const { client, feed } = await one.begin()
  client.leave()
  feed.push('é')
  const resumed = other.server.connect('/', from(`${feed.streamId}.1`))
  await resumed.received('"é"')
  feed.push('c')
  feed.end()
  expect((await resumed.finished).events()).toMatchObject([{ data: 'é' }, { data: 'c' }, { event: 'done' }])
  expect([...one.server.complaints(), ...other.server.complaints()]).toEqual([])
}
