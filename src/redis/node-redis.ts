import { ignore } from '../core/values.js'
import type { Driver, OnMessage, Subscriber, Text } from './driver.js'

type Listener = (message: string, channel: string) => void

interface Scripting {
  eval(script: string, options: { keys: string[]; arguments: Text[] }): Promise<unknown>
  evalSha: Scripting['eval']
}

interface Common extends Scripting {
  isOpen: boolean
  /** A pool does not have it, nor does a Cluster before version 6. */
  isReady?: boolean
}

interface Subscribing {
  subscribe(channel: string, listener: Listener): Promise<unknown>
  unsubscribe(channel: string, listener: Listener): Promise<unknown>
}

interface Single extends Common, Subscribing {
  options?: { legacyMode?: boolean }
  /** Where version 4 keeps the methods that give promises, in legacy mode. In any other mode, reading it throws. */
  v4: Scripting
  duplicate(overrides: object): Single
  connect(): Promise<unknown>
  on(event: 'error', listener: () => void): unknown
  /** Before version 5 it is called `disconnect`. */
  destroy?(): void
  disconnect(): Promise<void>
}

interface Pool extends Common {
  totalClients: number
  idleClients: number
  execute<T>(task: (client: Single) => T): Promise<T>
}

interface Cluster extends Common, Subscribing {
  getSlotMaster: unknown
  /** New in version 5. */
  withTypeMapping?: unknown
  sendCommand(firstKey: string | undefined, isReadonly: boolean, command: Text[]): Promise<unknown>
}

interface Sentinel extends Common, Subscribing {
  acquire: unknown
}

/** What `createClient`, `createClientPool`, `createCluster` and `createSentinel` of node-redis give. */
export type NodeRedis = Single | Pool | Cluster | Sentinel

export function nodeRedisDriver(client: NodeRedis): Driver {
  const scripting = scriptingOf(client)
  const send = (method: keyof Scripting) => async (script: string, keys: string[], args: Text[]) => {
    // Left to itself, a Cluster that is not open fails with a TypeError from its insides.
    assertOpen(client)
    return scripting[method](script, { keys, arguments: args })
  }
  const isReady = 'totalClients' in client ? readinessOf(client) : () => client.isReady ?? client.isOpen
  return {
    isReady,
    isConnecting: () => client.isOpen && !isReady(),
    eval: send('eval'),
    evalSha: send('evalSha'),
    subscriber: (onMessage) => subscriberOf(client, onMessage),
  }
}

/** A pool does not say whether it is connected, but its members do. It lends one that is idle at once. */
function readinessOf(pool: Pool): () => boolean {
  let lastSeen: Single | undefined
  return () => {
    if (pool.idleClients > 0) pool.execute((member) => (lastSeen = member)).catch(ignore)
    return lastSeen?.isOpen ? lastSeen.isReady === true : pool.isOpen
  }
}

function assertOpen(client: NodeRedis): void {
  if (!client.isOpen) throw new Error('The client of redis is not open; call its connect()')
}

function scriptingOf(client: NodeRedis): Scripting {
  if ('getSlotMaster' in client && !client.withTypeMapping) return routedByKey(client)
  if ('v4' in client && client.options?.legacyMode) return client.v4
  return client
}

/** The `eval` and `evalSha` of a version 4 Cluster overlook the keys, and pick a node at random. */
function routedByKey(cluster: Cluster): Scripting {
  function command(name: string): Scripting['eval'] {
    return (script, { keys, arguments: args }) =>
      cluster.sendCommand(keys[0], false, [name, script, String(keys.length), ...keys, ...args])
  }
  return { eval: command('EVAL'), evalSha: command('EVALSHA') }
}

/** The twin must give promises, and must not empty the app's cache when it closes. */
const TWIN_OPTIONS = { legacyMode: false, clientSideCache: undefined }

function subscriberOf(client: NodeRedis, onMessage: OnMessage): Subscriber {
  // Unsubscribing names this listener. That spares the app's own, and keeps a subscription that follows at once.
  const listener: Listener = (message, channel) => onMessage(channel, message)
  if ('getSlotMaster' in client || 'acquire' in client) return onOwnConnection(client, listener)
  if ('totalClients' in client) {
    return onTwin(
      client.execute((member) => member.duplicate(TWIN_OPTIONS)),
      listener,
    )
  }
  return onTwin(Promise.resolve(client.duplicate(TWIN_OPTIONS)), listener)
}

/** A Cluster or a Sentinel opens a connection for its subscriptions, and closes it after the last. */
function onOwnConnection(client: Cluster | Sentinel, listener: Listener): Subscriber {
  // Either call would open that connection again, even after the app has closed the client.
  return {
    async subscribe(channel) {
      assertOpen(client)
      await client.subscribe(channel, listener)
    },
    async unsubscribe(channel) {
      if (client.isOpen) await client.unsubscribe(channel, listener)
    },
    close: ignore,
  }
}

function onTwin(made: Promise<Single>, listener: Listener): Subscriber {
  const ready = made.then(async (twin) => {
    twin.on('error', ignore)
    await twin.connect()
    return twin
  })
  return {
    subscribe: (channel) => ready.then((twin) => twin.subscribe(channel, listener)),
    unsubscribe: (channel) => ready.then((twin) => twin.unsubscribe(channel, listener)),
    close() {
      made.then(disconnect).catch(ignore)
    },
  }
}

async function disconnect(twin: Single): Promise<void> {
  if (twin.destroy) twin.destroy()
  else await twin.disconnect()
}
