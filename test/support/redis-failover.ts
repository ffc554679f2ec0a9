import { onTestFinished, vi } from 'vitest'
import { freePort } from './programs.js'
import { CLIENTS, command, startRedis } from './redis.js'

// Each of these starts servers for one test. After `keep()`, all that is written is lost at `takeOver()`.

const QUICK_SYNC = ['repl-diskless-sync-delay 0', 'repl-ping-replica-period 1']
const PATIENTLY = { timeout: 60_000, interval: 100 }
const says = (server, question, answer) =>
  vi.waitUntil(async () => String(await command(server, ...question)).includes(answer), PATIENTLY)

async function started(settings, options) {
  const redis = await startRedis(undefined, { settings, ...options })
  onTestFinished(() => redis.stop())
  return redis
}

const isLinked = (replica) => says(replica, ['INFO', 'replication'], 'master_link_status:up')

/** Waits until the replica has all that the master has, and then keeps it from getting more. */
async function cutOff(master, replica) {
  const admin = await CLIENTS.ioredis(master.url)
  await admin.publish('marker', '')
  const [, offset] = await admin.role()
  await vi.waitUntil(async () => Number((await command(replica, 'ROLE'))[4]) >= offset, PATIENTLY)
  await admin.call('ACL', 'SETUSER', 'default', '-psync', '-sync')
  await admin.call('CLIENT', 'KILL', 'TYPE', 'replica')
}

/** A master and its replica. `swap` has them change places, and both keep running. */
export async function replicated() {
  const master = await started(QUICK_SYNC)
  const replica = await started([...QUICK_SYNC, `replicaof 127.0.0.1 ${master.port}`])
  await isLinked(replica)
  async function swap(from, to) {
    await command(to, 'REPLICAOF', 'NO', 'ONE')
    await command(to, 'ACL', 'SETUSER', 'default', '+psync', '+sync')
    await command(from, 'REPLICAOF', '127.0.0.1', to.port)
    await isLinked(from)
  }
  return { master, replica, swap, keep: () => cutOff(master, replica) }
}

/** A master that is killed, and a Sentinel that notices and promotes its replica. */
export async function behindSentinel() {
  const { master, replica, keep } = await replicated()
  const settings = [`sentinel monitor main 127.0.0.1 ${master.port} 1`, 'sentinel failover-timeout main 2000']
  const sentinel = await started(settings, { flags: ['--sentinel'], ready: /\+slave/ })
  await says(sentinel, ['SENTINEL', 'REPLICAS', 'main'], 'master-link-status,ok')
  async function takeOver() {
    await master.stop()
    await command(sentinel, 'SENTINEL', 'SET', 'main', 'down-after-milliseconds', 1000)
    await sentinel.printed(/\+switch-master/)
  }
  return { ...sentinel, successor: replica, keep, takeOver }
}

/** A Cluster of one master, which is killed, and its replica. */
export async function inCluster() {
  const [masterBus, replicaBus] = [await freePort(), await freePort()]
  const node = (bus) => started([...QUICK_SYNC, 'cluster-enabled yes', `cluster-port ${bus}`])
  const [master, replica] = [await node(masterBus), await node(replicaBus)]
  await command(master, 'CLUSTER', 'ADDSLOTSRANGE', 0, 16_383)
  await command(replica, 'CLUSTER', 'MEET', '127.0.0.1', master.port, masterBus)
  const id = await command(master, 'CLUSTER', 'MYID')
  await says(replica, ['CLUSTER', 'NODES'], id)
  await command(replica, 'CLUSTER', 'REPLICATE', id)
  await isLinked(replica)
  for (const each of [master, replica]) await says(each, ['CLUSTER', 'INFO'], 'cluster_state:ok')
  async function takeOver() {
    await master.stop()
    await command(replica, 'CLUSTER', 'FAILOVER', 'TAKEOVER')
  }
  return { ...replica, successor: replica, keep: () => cutOff(master, replica), takeOver }
}
