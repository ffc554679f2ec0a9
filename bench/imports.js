import assert from 'node:assert/strict'
import { once } from 'node:events'
import { request as httpRequest } from 'node:http'
import { json } from 'node:stream/consumers'
import { stringify } from 'csv-stringify/sync'
import { rowsOf } from './items.js'
import { withServer } from './processes.js'
import { medians, print } from './report.js'

const ROWS = 300_000

function filesOf(rows) {
  const cast = { date: (date) => date.toISOString(), boolean: String }
  return [
    {
      name: 'NDJSON',
      peer: 'readline, JSON.parse, Ajv',
      type: 'application/x-ndjson',
      head: '',
      block: rows.map((row) => `${JSON.stringify(row)}\n`).join(''),
    },
    {
      name: 'CSV',
      peer: 'csv-parse, Ajv',
      type: 'text/csv',
      head: `${Object.keys(rows[0]).join()}\n`,
      block: stringify(rows, { cast }),
    },
  ]
}

/** Gives the server's CPU time in seconds, and its peak memory in MB. */
async function send({ url, memory }, path, { type, head, block }, count) {
  const rows = rowsOf('wide')
  const [bytes, blocks, before] = [Buffer.from(block), count / rows.length, await memory()]
  const request = httpRequest(url + path, { method: 'POST', headers: { 'content-type': type } })
  const answered = once(request, 'response')
  request.write(head)
  for (let sent = 0; sent < blocks; sent++) if (!request.write(bytes)) await once(request, 'drain')
  request.end()
  assert.deepEqual(await json((await answered)[0]), { sum: blocks * rows.reduce((sum, { number }) => sum + number, 0) })
  const { cpu, peak } = await memory()
  return { seconds: (cpu - before.cpu) / 1e6, peak: peak / 1e6 }
}

/** Both are loaded at once on their one core, as in `throughput.js`. The first round warms them up. */
export async function imports({ rounds }) {
  for (const file of filesOf(rowsOf('wide'))) {
    const samples = { headgate: [], [file.peer]: [] }
    await withServer('imports', (ours) =>
      withServer('imports', async (theirs) => {
        for (let round = 0; round <= rounds; round++) {
          const both = await Promise.all([send(ours, '/headgate', file, ROWS), send(theirs, '/peer', file, ROWS)])
          if (round > 0) Object.values(samples).forEach((list, index) => list.push(ROWS / both[index].seconds))
        }
      }),
    )
    print(`An import of wide rows as ${file.name}, items/s`, medians(samples), () => file.peer)
  }
}

/** One run of each size, in a new process. */
export async function importsPeak() {
  for (const file of filesOf(rowsOf('wide'))) {
    const peakOf = (count) =>
      withServer('imports', async (server) => (await send(server, '/headgate', file, count)).peak)
    const [small, large] = [await peakOf(1e6), await peakOf(1e7)]
    print(`Peak memory of an import as ${file.name}, MB`, {
      '1 million rows': small,
      '10 million rows': large,
      'as a multiple': large / small,
    })
  }
}
