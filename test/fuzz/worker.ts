// Tries each target, and tells run.ts before each case, so that a crash or a hang has a name.
import { inspect } from 'node:util'
import { mutated, plain, randomOf, runsIn } from './inputs.js'
import { start, type Server } from './service.js'
import { TARGETS, type Target } from './targets.js'

const SEED = Number(process.env.SEED ?? 1)
const MUTATIONS = 100 * Number(process.env.CASES ?? 1)
/** Ten times this is still within the part of a CSV file in which the header is looked for. */
const SIZE = 6000
/** For ten times the input. Linear work takes 10 times as long, and quadratic work 100. */
const MAX_GROWTH = 35
/** Less than this is noise. Quadratic work on the larger size takes many times as long. */
const NOISE_MS = 40
const TRIES = 5

const servers = await start()

/** Waits for each message to be out, since the next case may never let it go. */
const tell = (message: object) => new Promise((resolve) => process.send!(message, resolve))

async function cpuMs(work: () => unknown): Promise<number> {
  const before = process.cpuUsage()
  await work()
  const { user, system } = process.cpuUsage(before)
  return (user + system) / 1000
}

/** Compiling, collecting garbage and a busy machine only ever add time, so the least of several tries counts. */
async function assertLinear(feed: (text: string) => unknown, small: string, large: string): Promise<void> {
  let [smallMs, largeMs] = [Infinity, Infinity]
  for (let tries = 0; tries < TRIES; tries++) {
    smallMs = Math.min(smallMs, await cpuMs(() => feed(small)))
    largeMs = Math.min(largeMs, await cpuMs(() => feed(large)))
    if (largeMs < Math.max(NOISE_MS, MAX_GROWTH * smallMs)) return
  }
  throw new Error(`took ${smallMs.toFixed(1)} ms, and ${largeMs.toFixed(0)} ms at ten times the size`)
}

function* casesOf({ sample, floods = {}, feed }: Target): Generator<[name: string, run: (on: Server) => unknown]> {
  const random = randomOf(SEED)
  for (let count = 0; count < MUTATIONS; count++) {
    const text = mutated(sample, random)
    yield [JSON.stringify(text), (on) => feed(text, on)]
  }
  for (const { name, ofLength } of runsIn(sample)) {
    yield [name, (on) => assertLinear((text) => feed(text, on), ofLength(SIZE), ofLength(10 * SIZE))]
  }
  for (const [name, make] of Object.entries(floods)) yield [name, (on) => feed(make(), on)]
}

/** Stops at a target's first failure, since the rest would mostly have the same cause, and each is slow. */
async function fuzz(target: Target, index: number): Promise<void> {
  const own = servers.filter(({ name }) => name.startsWith(target.framework ?? ''))
  const started = performance.now()
  let label = `${target.name}, the sample`
  let count = 0
  try {
    await tell({ index, label })
    // A sample that is refused at the door would leave its parser untried.
    for (const on of own) if (!(await target.feed(plain(target.sample), on))) throw new Error('was refused')
    for (const [name, run] of casesOf(target)) {
      const on = own[(SEED + count++) % own.length]!
      label = `${target.name} (${on.name}), ${name}`
      await tell({ index, label })
      await run(on)
    }
  } catch (error) {
    await tell({ index, label, failure: error instanceof Error ? error.message : inspect(error) })
  }
  console.log(`${target.name}: ${count} cases in ${((performance.now() - started) / 1000).toFixed(1)} s`)
}

for (const [index, target] of TARGETS.entries()) if (index >= Number(process.argv[2])) await fuzz(target, index)
process.exit(0)
