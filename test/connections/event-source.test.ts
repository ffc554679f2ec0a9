import { EventSource } from 'eventsource'
import { event, fromCallback, HttpError } from 'headgate'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { adapters, handlers, serve } from '../support/serve.js'
import { latch } from '../support/waiting.js'

/** Gives the events that an `EventSource` saw before it stopped for good. */
async function untilClosed(url) {
  // Only the wait before a reconnect is changed, from three seconds.
  const impatient = async (input, init) => {
    const response = await fetch(input, init)
    const prefix = new TransformStream({ start: (controller) => controller.enqueue(Buffer.from('retry: 10\n\n')) })
    return response.body ? new Response(response.body.pipeThrough(prefix), response) : response
  }
  const source = new EventSource(url, { fetch: impatient })
  onTestFinished(() => source.close())
  const [seen, closed] = [[], latch()]
  for (const name of ['message', 'done', 'failure']) source.addEventListener(name, ({ type }) => seen.push(type))
  source.addEventListener('error', () => source.readyState === EventSource.CLOSED && closed.open(seen))
  return closed
}

describe.each([...adapters, ...handlers])('SSE on $name', (adapter) => {
  it.each([
    ['done', [1]],
    ['failure', [1, undefined]],
  ])('runs a route once for an EventSource that sees %s', async (ending, items) => {
    const stream = vi.fn(() => items)
    const server = await serve(adapter, { stream })
    expect(await untilClosed(server.url)).toEqual(['message', ending])
    expect(stream).toHaveBeenCalledOnce()
    expect((await server.ends.at(1)).status).toBe(204)
  })

  it.each([
    [503, '2', 'retry: (2[0-9]{3}|3000)'],
    [503, 'Thu, 01 Jan 2015 00:00:00 GMT', 'retry: 0'],
    [503, 'soon', 'id: headgate-end'],
    [429, '2', 'id: headgate-end'],
  ])('sends a mid-stream %i with Retry-After: %s under %s', async (status, after, field) => {
    function* stream() {
      yield 1
      throw new HttpError(status, 'Busy', { headers: { 'Retry-After': after } })
    }
    const { text } = await (await serve(adapter, { stream })).send('/', { accept: 'sse' })
    expect(text).toMatch(new RegExp(`event: failure\n${field}\ndata: `))
  })

  it('does not ask all who get the same 503 to come back at the same time', async () => {
    const busy = new HttpError(503, 'Busy', { headers: { 'Retry-After': 30 } })
    const server = await serve(adapter, { stream: () => Promise.reject(busy) })
    const responses = await Promise.all(Array.from({ length: 10 }, () => server.send('/', { accept: 'sse' })))
    const waits = responses.map(({ text }) => Number(/^retry: (\d+)$/m.exec(text)[1]))
    expect(new Set(waits).size).toBeGreaterThan(5)
    expect(waits.filter((ms) => ms < 30_000 || ms > 45_000)).toEqual([])
  })

  it.each(['before', 'stream'])('asks an EventSource back for a 503 with Retry-After from %s()', async (hook) => {
    const failOnce = vi
      .fn(() => [1])
      .mockRejectedValueOnce(new HttpError(503, 'Busy', { headers: { 'retry-after': 0 } }))
    const server = await serve(adapter, { stream: () => [1], [hook]: failOnce })
    expect(await untilClosed(server.url)).toEqual(['failure', 'message', 'done'])
    expect(server.complaints()).toMatchObject([{ level: 50, status: 200, err: { message: 'Busy' } }])
  })

  it.each([
    ['any other client', 'text/event-stream, */*', { 'retry-after': '2' }],
    ['a 503 with no Retry-After', 'sse', {}],
  ])('keeps the status for %s', async (_name, accept, headers) => {
    const server = await serve(adapter, { stream: () => Promise.reject(new HttpError(503, 'Busy', { headers })) })
    expect(await server.send('/', { accept })).toMatchObject({ status: 503, headers })
  })

  it('asks an EventSource back when fromCallback overflows, and tells the log why', async () => {
    const burst = () => fromCallback(({ push }) => void setImmediate(() => [...Array(1100).keys()].forEach(push)))
    const server = await serve(adapter, { stream: vi.fn(() => []).mockImplementationOnce(burst) })
    expect((await untilClosed(server.url)).slice(-3)).toEqual(['message', 'failure', 'done'])
    expect(server.complaints()).toMatchObject([{ err: { message: expect.stringContaining('raise capacity') } }])
  })

  it('gives the reserved id no meaning in other formats', async () => {
    const server = await serve(adapter, { stream: () => [1] })
    expect((await server.send('/', { headers: { 'last-event-id': 'headgate-end' } })).text).toBe('1\n')
  })

  it('lets a route go on from the id that a client comes back with', async () => {
    const server = await serve(adapter, { stream: ({ lastEventId }) => [Number(lastEventId) + 1] })
    const response = await server.send('/', { accept: 'sse', headers: { 'last-event-id': '41' } })
    expect(response.events()[0].data).toBe(42)
  })

  it('keeps line breaks in data from forging an event', async () => {
    const texts = ['a\n\nevent: done\ndata: {}\n\n', 'a\r\rdata: 1\r\r', 'a\r\n\r\nid: 9']
    const server = await serve(adapter, { stream: () => texts })
    expect((await server.send('/', { accept: 'sse' })).events().map(({ data }) => data)).toEqual([...texts, {}])
  })

  it.each([
    { id: 'a\ndata: 1' },
    { id: 'a\rb' },
    { id: 'a\0' },
    { id: 'é' },
    { id: ' a' },
    { id: '' },
    { id: Number.NaN },
    { id: 'headgate-end' },
    { name: 'a\ndata: 1' },
    { name: 'a\r' },
    { name: '' },
    { name: 'done' },
    { name: 'failure' },
    { name: 'error' },
  ])('fails the stream on the extras %j', async (extras) => {
    const server = await serve(adapter, { stream: () => [1, event(2, extras)] })
    expect((await server.send('/', { accept: 'sse' })).events()).toMatchObject([{ data: 1 }, { event: 'failure' }])
    expect((await server.logs.at(0)).err.message).toMatch(/event.* (id|name) /)
  })
})
