// Usage: npm run bench -- [measurement ...] [--only contender,...] [--rounds 5] [--seconds 2]
import { cpus } from 'node:os'
import { parseArgs } from 'node:util'
import { answers } from './answers.js'
import { client } from './client.js'
import { compression } from './compression.js'
import { feeds, feedsIdle, feedsRedis } from './feeds.js'
import { floods, turningAway } from './floods.js'
import { idle, load, peak, startUp } from './footprint.js'
import { imports, importsPeak } from './imports.js'
import { delay, fairness } from './latency.js'
import { crowd, overload } from './overload.js'
import { postgres } from './postgres.js'
import { has, pinned } from './processes.js'
import { general, NAMES } from './report.js'
import { resume } from './resume.js'
import { storm } from './storm.js'
import { workbooks, workbooksPeak } from './workbooks.js'
import { handled, sheetExport, throughput, WORKLOADS } from './throughput.js'

const MEASUREMENTS = {
  ...Object.fromEntries(
    Object.entries(WORKLOADS).map(([name, workload]) => [name, (settings) => throughput(workload, settings)]),
  ),
  'wide-sheet': sheetExport,
  handle: handled,
  client,
  postgres,
  compression,
  imports,
  'imports-peak': importsPeak,
  workbooks,
  'workbooks-peak': workbooksPeak,
  delay,
  fairness,
  idle,
  peak,
  'start-up': startUp,
  load,
  resume,
  answers,
  feeds,
  'feeds-idle': feedsIdle,
  'feeds-redis': feedsRedis,
  overload,
  crowd,
  storm,
  floods,
  'turning-away': turningAway,
}

function stop(message) {
  console.error(message)
  process.exit(1)
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    only: { type: 'string' },
    rounds: { type: 'string', default: '5' },
    seconds: { type: 'string', default: '2' },
  },
})
const settings = {
  names: values.only?.split(',') ?? Object.keys(NAMES),
  rounds: Number(values.rounds),
  seconds: Number(values.seconds),
}
const chosen = positionals.length > 0 ? positionals : Object.keys(MEASUREMENTS)

if (!has('wrk')) stop('The benchmark needs wrk, which is not installed. On Debian: apt-get install wrk')
if (chosen.some((name) => !(name in MEASUREMENTS))) stop(`The measurements are ${Object.keys(MEASUREMENTS).join(', ')}`)
if (settings.names.some((name) => !(name in NAMES))) stop(`The contenders are ${Object.keys(NAMES).join(', ')}`)

console.log(
  `Node ${process.versions.node} on ${cpus().length} × ${cpus()[0].model}, ${pinned ? 'pinned' : 'not pinned'} to cores`,
)
console.log(`Medians of ${settings.rounds} interleaved rounds of ${settings.seconds} s`)
for (const name of chosen) {
  const names = WORKLOADS[name]?.names ? settings.names : general(settings.names)
  await MEASUREMENTS[name]({ ...settings, names })
}
