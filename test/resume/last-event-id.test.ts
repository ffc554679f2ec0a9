import { Type } from '@sinclair/typebox'
import { EventSource } from 'eventsource'
import { HttpError } from 'headgate'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { adapters, serve } from '../support/serve.js'
import { Journal, latch } from '../support/waiting.js'

const SSE = { accept: 'sse' }
const dataOf = (response) => response.events().map(({ data }) => data)

describe.each(adapters)('?lastEventId on $name', (adapter) => {
  async function started(definition) {
    const stream = vi.fn(() => [1, 2, 3])
    const server = await serve(adapter, { resumable: true, stream, ...definition })
    const ids = (await server.send('/', SSE)).events().map(({ id }) => id)
    return { server, stream, ids }
  }

  it('resumes, and is no part of the query', async () => {
    const { server, stream, ids } = await started({ query: Type.Object({}, { additionalProperties: false }) })
    expect(dataOf(await server.send(`/?lastEventId=${ids[0]}`, SSE))).toEqual([2, 3, {}])
    const statusOf = async (query) => (await server.send(`/?lastEventId=${query}`, SSE)).status
    const others = ['unknown', 'headgate-end', `${ids[0]}&lastEventId=${ids[1]}`, '%E9']
    expect(await Promise.all(others.map(statusOf))).toEqual([410, 204, 400, 400])
    expect(stream).toHaveBeenCalledOnce()
  })

  it('gives way to the header, and is absent when blank', async () => {
    const { server, ids } = await started()
    const headers = { 'last-event-id': ids[1] }
    expect(dataOf(await server.send(`/?lastEventId=${ids[0]}`, { ...SSE, headers }))).toEqual([3, {}])
    expect(dataOf(await server.send('/?lastEventId=', SSE))).toEqual([1, 2, 3, {}])
  })

  it.each([
    [
      'declares that name',
      { resumable: true, query: Type.Object({ lastEventId: Type.String() }) },
      { lastEventId: 'a' },
    ],
    ['is not resumable', {}, {}],
  ])('means nothing to a route that %s', async (_name, definition, query) => {
    const server = await serve(adapter, { ...definition, stream: (ctx) => [[ctx.query, ctx.lastEventId ?? null]] })
    expect(dataOf(await server.send('/?lastEventId=a', SSE))[0]).toEqual([query, null])
  })

  it('a stored failure is final, even with Retry-After', async () => {
    function* stream() {
      yield 1
      throw new HttpError(503, 'Busy', { headers: { 'retry-after': 1 } })
    }
    const server = await serve(adapter, { resumable: true, stream })
    expect((await server.send('/', SSE)).events()[1]).toMatchObject({ event: 'failure', id: 'headgate-end' })
  })

  // docs/reference/resume.md states this limit and its remedy.
  it.each([
    ['runs the source again if it is dropped before an item', [], 2],
    ['resumes if the source gives one at once', ['started'], 1],
  ])('the npm eventsource %s', async (_name, first, runs) => {
    const more = latch()
    const stream = vi.fn(async function* ({ open }) {
      open()
      yield* first
      yield await more
    })
    const server = await serve(adapter, { resumable: true, stream })
    const seen = new Journal()
    const impatient = async (input, init) => {
      const response = await fetch(input, init)
      const retry = new TransformStream({ start: (queue) => queue.enqueue(Buffer.from('retry: 10\n\n')) })
      return new Response(response.body?.pipeThrough(retry), response)
    }
    const source = new EventSource(server.url, { fetch: impatient })
    onTestFinished(() => source.close())
    for (const name of ['open', 'message', 'done']) source.addEventListener(name, ({ type }) => seen.add(type))
    await seen.at(first.length)
    server.http.closeAllConnections()
    more.open('last')
    await seen.find((type) => type === 'done')
    expect(stream).toHaveBeenCalledTimes(runs)
  })
})
