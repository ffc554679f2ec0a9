// Sends each case many times at once, to a server of its own, and holds that to a cap on its resident memory.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { request } from 'node:http'
import { setTimeout } from 'node:timers/promises'
import { bundled } from '../support/programs.js'
import { casesOf, requestOf, type Case } from './crowd-cases.js'

const SEED = Number(process.env.SEED ?? 1)
const CASES = 12 * Number(process.env.CASES ?? 1)
const AT_ONCE = 50
const HEAP_MB = 512
const MAX_RESIDENT_MB = 768
/** All callers may have a step in one turn. */
const MAX_TURN_MS = AT_ONCE * 100
/** A whole file may rightly take far longer, so its caller then leaves. */
const STAY_MS = 3000

function post(port: number, { headers, bytes }: ReturnType<typeof requestOf>): Promise<number | undefined> {
  return new Promise((resolve) => {
    const signal = AbortSignal.timeout(STAY_MS)
    request({ host: '127.0.0.1', port, method: 'POST', agent: false, headers, signal }, (response) =>
      resolve(response.on('error', () => {}).resume().statusCode),
    )
      .on('error', () => resolve(undefined))
      .end(bytes)
  })
}

async function failureOf(one: Case, script: string): Promise<string | undefined> {
  const server = fork(script, [JSON.stringify(one)], { execArgv: [`--max-old-space-size=${HEAP_MB}`] })
  const died = once(server, 'exit').then(([code, signal]) => `crashed with ${signal ?? code}`)

  async function crowd(): Promise<string | undefined> {
    const [port] = await once(server, 'message')
    const sent = requestOf(one)
    const statuses = await Promise.all(Array.from({ length: AT_ONCE }, () => post(port, sent)))
    server.send('report', () => {})
    const [{ longestTurnMs, residentMb }] = await once(server, 'message')
    const figures = `${residentMb.toFixed(0)} MB, and a turn of ${longestTurnMs.toFixed(0)} ms`
    console.log(`${AT_ONCE} times ${one.body} (${sent.bytes.length} bytes) for ${one.schema}: ${figures}`)
    if (statuses.some((status) => status! >= 500)) return 'was answered with a 5xx'
    return residentMb > MAX_RESIDENT_MB || longestTurnMs > MAX_TURN_MS ? `took ${figures}` : undefined
  }

  try {
    return await Promise.race([crowd(), died, setTimeout(60_000, 'hung', { ref: false })])
  } finally {
    server.kill('SIGKILL')
  }
}

export async function checkCrowds(): Promise<string[]> {
  const script = bundled(new URL('crowd-server.ts', import.meta.url).pathname)
  const failures: string[] = []
  for (const one of casesOf(SEED, CASES)) {
    const failure = await failureOf(one, script)
    if (failure) failures.push(`A crowd of ${JSON.stringify(one)}: ${failure}`)
  }
  return failures
}
