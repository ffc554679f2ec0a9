import assert from 'node:assert/strict'
import { once } from 'node:events'
import { request as httpRequest } from 'node:http'
import { json } from 'node:stream/consumers'
import { stringify } from 'csv-stringify/sync'
import { rowsOf } from './items.js'
import { startServer, withServer } from './processes.js'
import { medians, print } from './report.js'

const ROWS = 300_000

const inBerlin = new Intl.DateTimeFormat('de-DE', {
  timeZone: 'Europe/Berlin',
  dateStyle: 'medium',
  timeStyle: 'medium',
})

/** As a German Excel saves it. The hour that the clocks repeat would be a fault, so that hour of each day is moved. */
const GERMAN = {
  date: (date) => inBerlin.format(date).replace(', 02:', ', 04:').replace(',', ''),
  number: (number) => String(number).replace('.', ','),
  boolean: (value) => (value ? 'WAHR' : 'FALSCH'),
}

function filesOf(rows) {
  const names = Object.keys(rows[0])
  const ndjson = {
    name: 'NDJSON',
    peers: ['readline'],
    type: 'application/x-ndjson',
    head: '',
    block: rows.map((row) => `${JSON.stringify(row)}\n`).join(''),
  }
  const csv = {
    name: 'CSV',
    peers: ['udsv', 'papaparse', 'csv-parse'],
    type: 'text/csv',
    head: `${names.join()}\n`,
    block: stringify(rows, { cast: { date: (date) => date.toISOString(), boolean: String } }),
  }
  // No peer could read this one, so they have the same rows as plain CSV.
  const german = {
    ...csv,
    name: 'German CSV with a sheet',
    path: '/sheet',
    head: `${names.join(';')}\n`,
    block: stringify(rows, { delimiter: ';', cast: GERMAN }),
    peers: ['udsv'],
    forPeer: csv,
  }
  const form = {
    name: 'CSV in a form, with a bad row in every 10,000',
    path: '/form',
    type: 'multipart/form-data; boundary=boundary',
    head: `--boundary\r\nContent-Disposition: form-data; name="file"; filename="rows.csv"\r\n\r\n${csv.head}`,
    block: `${csv.block}bad\n`,
    tail: '\r\n--boundary--\r\n',
  }
  const skipping = {
    ...csv,
    name: 'CSV with onSkip, and a bad row for every ten',
    path: '/skipping',
    block: csv.block + 'bad\n'.repeat(1000),
  }
  return { timed: [ndjson, csv, german], weighed: [ndjson, csv, form, skipping] }
}

/** Gives the server's CPU time in seconds, and its peak memory in MB. */
async function send({ url, memory }, path, { type, head, block, tail }, count) {
  const rows = rowsOf('wide')
  const [bytes, blocks, before] = [Buffer.from(block), count / rows.length, await memory()]
  const request = httpRequest(url + path, { method: 'POST', headers: { 'content-type': type } })
  const answered = once(request, 'response')
  // The header goes with the first rows, from which uDSV tells the dialect.
  const first = Buffer.concat([Buffer.from(head), bytes])
  for (let sent = 0; sent < blocks; sent++) if (!request.write(sent ? bytes : first)) await once(request, 'drain')
  request.end(tail)
  assert.deepEqual(await json((await answered)[0]), { sum: blocks * rows.reduce((sum, { number }) => sum + number, 0) })
  const { cpu, peak } = await memory()
  return { seconds: (cpu - before.cpu) / 1e6, peak: peak / 1e6 }
}

/** All are loaded at once on their one core, as in `throughput.js`. The first round warms them up. */
export async function imports({ rounds }) {
  for (const file of filesOf(rowsOf('wide')).timed) {
    const names = ['headgate', ...file.peers]
    const samples = Object.fromEntries(names.map((name) => [name, []]))
    const servers = await Promise.all(names.map(() => startServer('imports')))
    const sendTo = (server, index) =>
      index === 0
        ? send(server, file.path ?? '/headgate', file, ROWS)
        : send(server, `/peer/${names[index]}`, file.forPeer ?? file, ROWS)
    try {
      for (let round = 0; round <= rounds; round++) {
        const results = await Promise.all(servers.map(sendTo))
        if (round > 0) results.forEach(({ seconds }, index) => samples[names[index]].push(ROWS / seconds))
      }
    } finally {
      await Promise.all(servers.map((server) => server.stop()))
    }
    print(
      `An import of wide rows as ${file.name}, with Ajv after each peer, items/s`,
      medians(samples),
      () => file.peers,
    )
  }
}

/** One run of each size, in a new process. */
export async function importsPeak() {
  for (const file of filesOf(rowsOf('wide')).weighed) {
    const peakOf = (count) =>
      withServer('imports', async (server) => (await send(server, file.path ?? '/headgate', file, count)).peak)
    const [small, large] = [await peakOf(1e6), await peakOf(1e7)]
    print(`Peak memory of an import as ${file.name}, MB`, {
      '1 million rows': small,
      '10 million rows': large,
      'as a multiple': large / small,
    })
  }
}
