import { createInterface } from 'node:readline'
import { Readable } from 'node:stream'
import { fromCallback } from 'headgate'
import { describe, expect, it } from 'vitest'
import { adapters, serve } from '../support/serve.js'
import { collect, latch } from '../support/waiting.js'

describe.each(adapters)('a quiet stream on $name', (adapter) => {
  async function feeding(definition, accept) {
    const source = latch()
    const stream = () => fromCallback((emitter) => void source.open(emitter))
    const client = (await serve(adapter, { stream, ...definition })).connect('/', { accept })
    return { client, feed: await source }
  }

  it.each([
    [{}, /^: heartbeat 15000\n\nevent: done/],
    [{ heartbeatMs: 0 }, /^:\n\nevent: done/],
    [{ resumable: true }, /^id: .+\.0\n\n: heartbeat 15000\n\nevent: done/],
  ])('opens as SSE with a comment, under %j', async (options, expected) => {
    const { client, feed } = await feeding({ openAfterMs: 0, ...options }, 'sse')
    await client.received('\n\n')
    feed.end()
    expect((await client.finished).text).toMatch(expected)
  })

  it.each([
    ['ndjson', '1\n  ', /^ +1\n +2\n$/],
    ['json', '1  ', /^\[ +1 +,2]$/],
  ])("is kept alive as %s by the route's own heartbeatMs", async (accept, padded, expected) => {
    const { client, feed } = await feeding({ heartbeatMs: 5 }, accept)
    await client.received('  ')
    feed.push(1)
    await client.received(padded)
    feed.push(2)
    feed.end()
    const { text } = await client.finished
    expect(text).toMatch(expected)
    const lines = await collect(createInterface({ input: Readable.from([text]) }))
    expect(lines.flatMap((line) => JSON.parse(line))).toEqual([1, 2])
  })

  it.each([
    ['end', /^ +\n$/],
    ['fail', /^ +\n\{"\$error":.*\n$/],
  ])('as NDJSON finishes a line of padding at its %s', async (ending, expected) => {
    const { client, feed } = await feeding({ heartbeatMs: 5 }, 'ndjson')
    await client.received(' ')
    feed[ending](new Error('broken'))
    expect((await client.finished).text).toMatch(expected)
  })
})
