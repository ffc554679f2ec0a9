// Fails if a caller's text can cost more than linear time, the heap, or a 5xx. docs/architecture.md says how.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { checkCrowds } from './crowds.js'
import { checkExpressions } from './expressions.js'

const HEAP_MB = 256
/** Only turns a hang into a failure. */
const SILENCE_MS = 60_000

/** Tries the targets from this index on, in a process that may die. Gives the index to go on from, if it did. */
async function fuzzFrom(first: number, failures: string[]): Promise<number | undefined> {
  const worker = fork(new URL('worker.ts', import.meta.url), [String(first)], {
    // With headers as long as bodies, one size serves every target.
    execArgv: [...process.execArgv, `--max-old-space-size=${HEAP_MB}`, '--max-http-header-size=2000000'],
  })
  const watchdog = setTimeout(() => worker.kill('SIGKILL'), SILENCE_MS)
  let current: { index: number; label: string } | undefined
  worker.on('message', (message: { index: number; label: string; failure?: string }) => {
    watchdog.refresh()
    current = message
    if (message.failure) failures.push(`${message.label}: ${message.failure}`)
  })
  const [code, signal] = await once(worker, 'close')
  clearTimeout(watchdog)
  if (code === 0) return undefined
  failures.push(`${current?.label ?? 'The start'}: ${worker.killed ? 'hung' : `crashed with ${signal ?? code}`}`)
  return current && current.index + 1
}

const failures = [...(await checkExpressions()), ...(await checkCrowds())]
for (let next: number | undefined = 0; next !== undefined;) next = await fuzzFrom(next, failures)

for (const failure of failures) console.error(`FAILED ${failure}`)
// recheck keeps a process of its own waiting.
process.exit(failures.length > 0 ? 1 : 0)
