import { createHash, randomUUID } from 'node:crypto'
import { setTimeout } from 'node:timers/promises'
import fc from 'fast-check'
import { expect, it, onTestFinished } from 'vitest'
import { connect, send } from '../support/http.js'
import { bundled, start } from '../support/programs.js'
import { command, redisServer, restartable } from '../support/redis.js'
import { until } from '../support/seating.js'
import { seeded } from '../support/seeded.js'

const LIMITS = { max: 5, maxPerKey: 3, waitMs: 150 }
const KEYS = ['busy', 'busy', 'busy', 'b', 'c', 'd']
/** They come in this order, with as many requests before each as after the last. The dead keep their seats for a while. */
const EVENTS = ['shutDown', 'outage', 'kill']

const some = (length) => fc.nat(length - 1)
const request = fc.record({
  at: some(3),
  key: fc.constantFrom(...KEYS),
  ms: fc.nat(120),
  pauseMs: fc.nat(8),
  kind: fc.constantFrom('whole', 'whole', 'leaves', 'fails', 'timesOut', 'resumes'),
})
const requests = fc.array(request, { minLength: 120, maxLength: 120 })
const script = fc.record({ parts: fc.tuple(requests, ...EVENTS.map(() => requests)), victim: some(3) })

const now = () => Number(process.hrtime.bigint())

async function startInstance(file, adapter, { url }) {
  const program = start(process.execPath, [file, JSON.stringify({ adapter, url, limits: LIMITS })])
  onTestFinished(() => program.stop())
  const [, port] = await program.printed(/^port (\d+)/)
  return { ...program, url: `http://127.0.0.1:${port}` }
}

async function perform({ at, key, ms, kind }, instances) {
  const path = `/${{ timesOut: 'hurried', resumes: 'resumable' }[kind] ?? 'plain'}?key=${key}&ms=${ms}&fails=${kind === 'fails'}`
  const client = connect(instances[at].url, path, { accept: 'text/event-stream, */*;q=0.1' })
  if (kind === 'leaves') await setTimeout(ms / 2).then(client.leave)
  if (kind === 'resumes') await Promise.race([client.received('seated'), client.finished]).then(client.leave)
  const { status, text } = await client.finished
  const id = kind === 'resumes' && /^id: (.*)$/m.exec(text)?.[1]
  if (id) await send(instances[(at + 1) % 3].url, path, { accept: 'sse', headers: { 'last-event-id': id } })
  return status
}

/** Resolves once Redis has a seat that this instance has just taken. By then it has been told of all the others. */
function untilCounted({ url }, redis) {
  return until(async () => {
    const key = randomUUID()
    const client = connect(url, `/plain?key=${key}&ms=60000`)
    await client.opened
    const hash = createHash('sha256')
      .update(JSON.stringify({ limiter: 'model', key }))
      .digest('base64url')
    return command(redis, 'EXISTS', `headgate:v1:{${hash}}:seats`).finally(client.leave)
  })
}

/** Each time that a seat was taken, with how many were then taken on its instance, of its key there, and of its key in all. */
function admissionsOf(everyInstance) {
  const changes = everyInstance.flatMap(({ lines, diedAt }, instance) => {
    const own = lines.all
      .filter((line) => line.startsWith('seat '))
      .map((line) => ({ ...JSON.parse(line.slice(5)), instance }))
    // A process that is killed may have printed its last lines after the signal was sent.
    const undone = diedAt
      ? own.map((one) => ({ ...one, change: -one.change, at: Math.max(diedAt, own.at(-1).at) + 1, isUndoing: true }))
      : []
    return [...own, ...undone]
  })
  const counts = {}
  const count = (name, change) => (counts[name] = (counts[name] ?? 0) + change)
  const admissions = changes
    .toSorted((a, b) => a.at - b.at)
    .map(({ instance, key, change, at, isUndoing }) => ({
      at,
      isTaken: change === 1 && !isUndoing,
      onInstance: count(instance, change),
      ofKeyThere: count(`${instance} ${key}`, change),
      ofKey: count(key, change),
    }))
  expect(Object.values(counts).filter(Boolean)).toEqual([])
  return admissions.filter(({ isTaken }) => isTaken)
}

it.skipIf(!redisServer).each(fc.sample(script, seeded(2)).map((one, run) => [run, one]))(
  'no limit is passed while Redis answers, and in the end every seat is free: run %i',
  async (run, { parts, victim }) => {
    const [redis, file] = [await restartable(), bundled(new URL('instance.ts', import.meta.url).pathname)]
    const instances = await Promise.all([0, 1, 2].map((adapter) => startInstance(file, adapter, redis)))
    const everyInstance = [...instances]
    const outage = { from: Infinity, until: Infinity }
    const replace = async (index) => everyInstance.push((instances[index] = await startInstance(file, index, redis)))

    const events = {
      async shutDown() {
        expect(await instances[victim].stop('SIGTERM')).toBe(0)
        await replace(victim)
      },
      async outage(traffic) {
        outage.from = now()
        await (run % 2 ? redis.signal('SIGSTOP') : redis.stop())
        await traffic
        await (run % 2 ? redis.signal('SIGCONT') : redis.restart())
        for (const instance of instances) await untilCounted(instance, redis)
        outage.until = now()
      },
      async kill() {
        const dying = instances[victim]
        await until(async () => (await connect(dying.url, '/plain?key=d&ms=60000').opened).statusCode === 200)
        dying.diedAt = now()
        await dying.stop()
        await replace(victim)
      },
    }
    async function trafficOf(part) {
      const answers = []
      for (const one of part) answers.push(await setTimeout(one.pauseMs).then(() => [perform(one, instances)]))
      return Promise.all(answers.flat())
    }

    const statuses = []
    for (const [index, part] of parts.entries()) {
      const traffic = trafficOf(part)
      await setTimeout(200).then(() => events[EVENTS[index]]?.(traffic))
      statuses.push(...(await traffic))
    }

    for (const { url } of instances) await until(async () => (await send(url, '/counts')).text === '[0,0]')
    await until(async () => (await command(redis, 'KEYS', '*:seats')).length === 0)
    for (const instance of instances) await instance.stop('SIGTERM')

    const admissions = admissionsOf(everyInstance)
    const counted = admissions.filter(({ at }) => at < outage.from || at > outage.until)
    const most = (list, name) => Math.max(...list.map((one) => one[name]))
    expect([most(admissions, 'onInstance'), most(admissions, 'ofKeyThere')]).toEqual([LIMITS.max, LIMITS.maxPerKey])
    expect(most(counted, 'ofKey')).toBe(LIMITS.maxPerKey)
    expect(statuses).toEqual(expect.arrayContaining([200, 429]))
  },
)
