import { cpSync, existsSync, mkdirSync, mkdtempSync, renameSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { inject, vi } from 'vitest'
import { bundled, ROOT, run, start } from './programs.js'

export const FRAMEWORKS = [
  { name: 'Fastify', args: [] },
  { name: 'Express', args: ['--express'] },
]

const NODE = ['--import', 'tsx']

/** Seeding takes most of the example's start, so the first to ask does it for the whole run, and each gets a copy. */
async function seededCopy() {
  const scratch = inject('scratch')
  const [seeding, seeded] = [join(scratch, 'seeding'), join(scratch, 'seeded')]
  const isFirst = mkdirSync(join(scratch, 'claimed'), { recursive: true }) !== undefined
  if (isFirst) {
    const script = "await (await import('./examples/server/database.ts')).db.close()"
    const env = { ...process.env, DATA_DIR: seeding }
    const { code, stderr } = await run(process.execPath, [...NODE, '--input-type=module', '-e', script], { env })
    if (code !== 0) throw new Error(stderr)
    renameSync(seeding, seeded)
  }
  await vi.waitUntil(() => existsSync(seeded), { timeout: 80_000, interval: 100 })
  const copy = mkdtempSync(join(scratch, 'example-'))
  cpSync(seeded, copy, { recursive: true })
  return copy
}

const MAIN = join(ROOT, 'examples/server/main.ts')

/** How `npm start` runs the example. A bundle of it starts in half the time. */
export const AS_NPM_START = [...NODE, MAIN]
const asBundle = () => [bundled(MAIN, { define: { 'import.meta.url': JSON.stringify(pathToFileURL(MAIN)) } })]

/** Runs the example on a free port. */
export async function startExample(args, env = {}, command = asBundle()) {
  const program = start(process.execPath, [...command, ...args], {
    env: { PORT: '0', REDIS_URL: '', DATA_DIR: await seededCopy(), ...env },
  })
  const [url] = await program.printed(/http:\/\/127\.0\.0\.1:\d+/)
  const closingLine = async (requestId) =>
    JSON.parse(await program.lines.find((line) => line.includes(`"${requestId}"`)))
  return { ...program, url, closingLine }
}
