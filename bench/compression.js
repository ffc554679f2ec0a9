import assert from 'node:assert/strict'
import { once } from 'node:events'
import { get } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { setTimeout } from 'node:timers/promises'
import zlib from 'node:zlib'
import { withServer, wrk } from './processes.js'
import { interleaved, medians, print } from './report.js'

const NDJSON = 'application/x-ndjson'
const STREAMS = 500
const CODINGS = ['identity', 'gzip', 'br', ...(zlib.createZstdCompress ? ['zstd'] : [])]

async function open(url, coding) {
  const [response] = await once(get(url, { headers: { 'accept-encoding': coding } }), 'response')
  assert.equal(response.headers['content-encoding'] ?? 'identity', coding)
  return response.on('error', () => {})
}

async function measure({ url, memory }, coding, seconds) {
  const rows = `${url}/compressed?shape=wide&count=`
  const size = (await buffer(await open(`${rows}10000`, coding))).length / 10_000

  const load = (duration) => wrk(`${rows}10000`, { accept: NDJSON, coding, connections: 4, seconds: duration })
  await load(2)
  const { rate } = await load(seconds)

  // Each has sent enough to fill its compressor's window, and then waits.
  const before = await memory('collect')
  const responses = []
  while (responses.length < STREAMS) responses.push((await open(`${rows}1000&pace=idle`, coding)).resume())
  await setTimeout(1000)
  const held = ((await memory('collect')).rss - before.rss) / STREAMS / 1000
  return { size, held, rate: rate * 10_000 }
}

export async function compression({ rounds, seconds }) {
  const samples = await interleaved(CODINGS, rounds, (coding) =>
    withServer('headgate-fastify', (server) => measure(server, coding, seconds)),
  )
  print(
    'Compressed wide rows, items/s',
    medians(samples, ({ rate }) => rate),
  )
  print(
    'Bytes for each row',
    medians(samples, ({ size }) => size),
  )
  print(
    'Resident memory for each open stream, kB',
    medians(samples, ({ held }) => held),
  )
}
