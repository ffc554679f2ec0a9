import assert from 'node:assert/strict'
import { createParser } from 'eventsource-parser'
import { createClient } from '../dist/client/index.js'
import { withServer } from './processes.js'
import { interleaved, median, medians, print } from './report.js'

const COUNT = 50_000

/** Each reads the same stream in this process, and gives the number of rows that it has seen. */
const READERS = {
  async 'headgate/client'(url) {
    let rows = 0
    const query = { count: COUNT, shape: 'wide' }
    for await (const row of await createClient({ baseUrl: url }).stream('GET /wide', { query })) if (row.id) rows++
    return rows
  },
  async 'eventsource-parser'(url) {
    let rows = 0
    const parser = createParser({ onEvent: ({ data }) => JSON.parse(data).id && rows++ })
    const decoder = new TextDecoder()
    const response = await fetch(`${url}/wide?count=${COUNT}&shape=wide`, { headers: { accept: 'text/event-stream' } })
    for await (const chunk of response.body) parser.feed(decoder.decode(chunk, { stream: true }))
    return rows
  },
}

export function client({ rounds }) {
  return withServer('headgate-fastify', async ({ url }) => {
    async function rateOf(name) {
      const began = performance.now()
      assert.equal(await READERS[name](url), COUNT)
      return (COUNT / (performance.now() - began)) * 1000
    }
    await interleaved(Object.keys(READERS), 4, rateOf)
    const samples = await interleaved(Object.keys(READERS), 10 * rounds, rateOf)
    print('A client reading wide rows as SSE, items/s', medians(samples))
    // The two turns of a round are a moment apart, so their ratio moves less than that of the medians.
    const [ours, theirs] = Object.values(samples)
    console.log(
      `  The median ratio within a round: ${median(ours.map((rate, round) => rate / theirs[round])).toFixed(2)}`,
    )
  })
}
