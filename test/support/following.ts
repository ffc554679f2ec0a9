import { randomUUID } from 'node:crypto'
import { createParser } from 'eventsource-parser'
import * as headgate from 'headgate'
import { expect } from 'vitest'
import { mount } from './serve.js'
import { Journal } from './waiting.js'

export const RESET = 'headgate-reset'

/**
 * Reads a feed as a browser does. `seen` has each item, `RESET`, and the problem of a failure. `id` is the last id,
 * also of a checkpoint.
 */
export function reading(server, path = '/', { id, headers, ...init } = {}) {
  const client = server.connect(path, {
    accept: 'sse',
    headers: { ...(id && { 'last-event-id': id }), ...headers },
    ...init,
  })
  const reader = { ...client, id, ids: new Journal(), seen: new Journal(), names: [] }
  const parser = createParser({
    onEvent({ event, data }) {
      reader.names.push(event)
      reader.seen.add(event === RESET ? RESET : JSON.parse(data))
    },
  })
  let rest = ''
  client.request.on('response', (response) =>
    response.on('data', (chunk) => {
      const events = (rest + chunk.toString('latin1')).split('\n\n')
      rest = events.pop()
      for (const text of events) {
        const found = /^id: (.*)$/m.exec(text)?.[1]
        if (found) reader.id = found
        parser.feed(`${Buffer.from(text, 'latin1').toString()}\n\n`)
        if (found) reader.ids.add(found)
      }
    }),
  )
  /** Resolves to all that it has seen, once that is so many. */
  reader.sees = (count) => reader.seen.at(count - 1).then(() => [...reader.seen.all])
  return reader
}

/** An instance for each store, all with one topic. `/?key=a` follows a key, and `/?key=a&key=b` two. */
export function topicInstances(adapter, stores, { options, follow, definition, mounting, library = headgate } = {}) {
  const { route, topic } = library
  const name = randomUUID()
  const query = { type: 'object', properties: { key: { type: 'array', items: { type: 'string' } } } }
  return Promise.all(
    stores.map(async (store) => {
      const events = topic({ name, store, ...options })
      const stream = (ctx) => events.follow(ctx, { key: ctx.query.key, ...follow })
      const server = await mount(adapter, [route({ method: 'GET', path: '/', query, stream, ...definition })], mounting)
      /** Resolves to a reader once it has its place. */
      async function join(path, init) {
        const reader = reading(server, path, init)
        await reader.ids.find((id) => id !== RESET)
        return reader
      }
      return { ...server, name, topic: events, publish: events.publish, join }
    }),
  )
}

/** A reader hears on one instance what the other publishes, and then misses nothing when it moves there. */
export async function expectFeed([one, other]) {
  const first = await one.join()
  await other.publish('é\n\t😀')
  await first.sees(1)
  first.leave()
  await Promise.all([one.publish(1), one.publish(2)])
  const second = await other.join('/', { id: first.id })
  await one.publish(3)
  expect([first.seen.all, await second.sees(3)]).toEqual([['é\n\t😀'], [1, 2, 3]])
  expect([...one.complaints(), ...other.complaints()]).toEqual([])
  second.leave()
}
