import { createHash } from 'node:crypto'
import { ignore } from '../core/values.js'

/** A client of `redis` or of `ioredis`. Neither package is imported, so an app needs only its own. */
export interface RedisClient {
  eval(...args: never): Promise<unknown>
  duplicate(...args: never): unknown
}

/** What the store needs of either library. */
export interface Driver {
  isReady(): boolean
  run(script: string, keys: string[], args: string[]): Promise<unknown>
  /** Opens a second connection, which Redis requires for subscribing. It reconnects as the app's own client does. */
  subscriber(onMessage: (channel: string, message: string) => void): Subscriber
}

export interface Subscriber {
  subscribe(channel: string): Promise<unknown>
  unsubscribe(channel: string): Promise<unknown>
  close(): void
}

interface Emitter {
  on(event: string, listener: (first: string, second: string) => void): unknown
}

interface IoRedis extends Emitter, Omit<Subscriber, 'close'> {
  status: string
  eval(script: string, keyCount: number, ...args: string[]): Promise<unknown>
  evalsha: IoRedis['eval']
  duplicate(): IoRedis
  disconnect(): void
}

interface NodeRedis extends Emitter {
  isReady: boolean
  isOpen: boolean
  eval(script: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>
  evalSha: NodeRedis['eval']
  duplicate(): NodeRedis
  connect(): Promise<unknown>
  subscribe(channel: string, listener: (message: string, channel: string) => void): Promise<unknown>
  unsubscribe(channel: string): Promise<unknown>
  /** Before version 5 it is called `disconnect`. */
  destroy?(): void
  disconnect(): Promise<void>
}

export function toDriver(client: RedisClient): Driver {
  if (typeof client?.duplicate !== 'function') throw new TypeError('give it a client of redis or ioredis')
  return 'evalsha' in client && 'status' in client
    ? ioRedis(client as unknown as IoRedis)
    : nodeRedis(client as unknown as NodeRedis)
}

const digests = new Map<string, string>()

/** Runs a script by its digest, and sends its text only if Redis does not know it, as after a restart. */
async function cached(
  script: string,
  bySha: (sha: string) => Promise<unknown>,
  byText: () => Promise<unknown>,
): Promise<unknown> {
  if (!digests.has(script)) digests.set(script, createHash('sha1').update(script).digest('hex'))
  try {
    return await bySha(digests.get(script)!)
  } catch (error) {
    if (!String(error).includes('NOSCRIPT')) throw error
    return byText()
  }
}

// A subscriber's errors are ignored: readers also poll, and report an outage when that fails.

function ioRedis(client: IoRedis): Driver {
  return {
    isReady: () => client.status === 'ready',
    run: (script, keys, args) =>
      cached(
        script,
        (sha) => client.evalsha(sha, keys.length, ...keys, ...args),
        () => client.eval(script, keys.length, ...keys, ...args),
      ),
    subscriber(onMessage) {
      const twin = client.duplicate()
      twin.on('error', ignore)
      twin.on('message', onMessage)
      // An app may have turned off the queue that holds commands until a connection is up.
      const ready = twin.status === 'wait' ? Promise.resolve() : new Promise((resolve) => twin.on('ready', resolve))
      return {
        subscribe: (channel) => ready.then(() => twin.subscribe(channel)),
        unsubscribe: (channel) => ready.then(() => twin.unsubscribe(channel)),
        close: () => twin.disconnect(),
      }
    },
  }
}

function nodeRedis(client: NodeRedis): Driver {
  return {
    isReady: () => client.isReady,
    run: (script, keys, args) =>
      cached(
        script,
        (sha) => client.evalSha(sha, { keys, arguments: args }),
        () => client.eval(script, { keys, arguments: args }),
      ),
    subscriber(onMessage) {
      const twin = client.duplicate()
      twin.on('error', ignore)
      const ready = twin.connect()

      return {
        subscribe: (channel) => ready.then(() => twin.subscribe(channel, (message) => onMessage(channel, message))),
        unsubscribe: (channel) => ready.then(() => twin.unsubscribe(channel)),
        close: () => twin.isOpen && (twin.destroy ? twin.destroy() : twin.disconnect().catch(ignore)),
      }
    },
  }
}
