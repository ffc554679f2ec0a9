import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { rowsOf } from './items.js'
import { startServer, withServer } from './processes.js'
import { medians, print } from './report.js'

const ROWS = 100_000
const TYPE = 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet'

/** Gives the server's CPU time in seconds and its peak memory in MB, beside the answer. */
async function measure({ url, memory }, path, init) {
  const before = await memory()
  const response = await fetch(url + path, init)
  const bytes = Buffer.from(await response.arrayBuffer())
  assert.equal(response.status, 200, String(bytes.subarray(0, 500)))
  const { cpu, peak } = await memory()
  return { bytes, seconds: (cpu - before.cpu) / 1e6, peak: peak / 1e6 }
}

const download = (server, name, count) => measure(server, `/${name}?count=${count}`)

async function send(server, name, body, count) {
  const result = await measure(server, `/${name}`, { method: 'POST', headers: { 'content-type': TYPE }, body })
  const rows = rowsOf('wide')
  assert.deepEqual(JSON.parse(result.bytes), {
    sum: (count / rows.length) * rows.reduce((sum, { number }) => sum + number, 0),
  })
  return result
}

const exported = async (count) => (await withServer('workbooks', (server) => download(server, 'headgate', count))).bytes

/** As a customer has it: saved by a spreadsheet, with shared strings. */
function savedByCalc(bytes) {
  const folder = mkdtempSync(join(tmpdir(), 'headgate-bench-'))
  try {
    writeFileSync(join(folder, 'rows.xlsx'), bytes)
    const args = [
      `-env:UserInstallation=file://${folder}`,
      '--headless',
      '--convert-to',
      'xlsx',
      '--outdir',
      'saved',
      'rows.xlsx',
    ]
    execFileSync('soffice', args, { cwd: folder, stdio: 'ignore' })
    return readFileSync(join(folder, 'saved/rows.xlsx'))
  } finally {
    rmSync(folder, { recursive: true })
  }
}

/** All are loaded at once on their one core, as in `throughput.js`. The first round warms them up. */
async function compare(title, names, rounds, run) {
  const samples = Object.fromEntries(names.map((name) => [name, []]))
  const servers = await Promise.all(names.map(() => startServer('workbooks')))
  try {
    for (let round = 0; round <= rounds; round++) {
      const results = await Promise.all(servers.map((server, index) => run(server, names[index])))
      if (round > 0) results.forEach(({ seconds }, index) => samples[names[index]].push(ROWS / seconds))
    }
  } finally {
    await Promise.all(servers.map((server) => server.stop()))
  }
  print(`${title}, items/s`, medians(samples), () => names.slice(1))
}

export async function workbooks({ rounds }) {
  await compare('An export of wide rows as a workbook', ['headgate', 'exceljs'], rounds, (server, name) =>
    download(server, name, ROWS),
  )
  const file = savedByCalc(await exported(ROWS))
  await compare(
    'An import of them, as Calc saves them, with Ajv after each peer',
    ['headgate', 'exceljs', 'read-excel-file'],
    rounds,
    (server, name) => send(server, name, file, ROWS),
  )
}

/** One run of each size, in a new process. */
export async function workbooksPeak() {
  const peaks = { Export: {}, Import: {} }
  for (const [label, count] of Object.entries({ '100,000 rows': 1e5, '1 million rows': 1e6 })) {
    const { bytes, peak } = await withServer('workbooks', (server) => download(server, 'headgate', count))
    const file = savedByCalc(bytes)
    peaks.Export[label] = peak
    peaks.Import[label] = (await withServer('workbooks', (server) => send(server, 'headgate', file, count))).peak
  }
  for (const [name, figures] of Object.entries(peaks)) print(`${name} of a workbook: peak memory, MB`, figures)
}
