import { ignore } from '../core/values.js'
import type { Driver, OnMessage, Subscriber, Text } from './driver.js'

/** A `Redis` or a `Cluster` of ioredis. */
export interface IoRedis {
  status: string
  options?: { sentinels?: unknown; role?: string }
  eval(script: string, keyCount: number, ...args: Text[]): Promise<unknown>
  evalsha: IoRedis['eval']
  duplicate(): IoRedis
  connect(): Promise<unknown>
  disconnect(): void
  subscribe(channel: string): Promise<unknown>
  unsubscribe(channel: string): Promise<unknown>
  on(event: string, listener: (first: string, second: string) => void): unknown
}

export function ioRedisDriver(client: IoRedis): Driver {
  if (client.options?.sentinels && client.options.role === 'slave') {
    throw new TypeError("a client of ioredis with role: 'slave' cannot write; give it one with role: 'master'")
  }
  return {
    isReady: () => client.status === 'ready',
    isConnecting: () => !['ready', 'wait', 'end'].includes(client.status),
    eval: (script, keys, args) => client.eval(script, keys.length, ...keys, ...args),
    evalSha: (digest, keys, args) => client.evalsha(digest, keys.length, ...keys, ...args),
    subscriber: (onMessage) => subscriberOn(client.duplicate(), onMessage),
  }
}

function subscriberOn(twin: IoRedis, onMessage: OnMessage): Subscriber {
  twin.on('error', ignore)
  twin.on('message', onMessage)
  // An app may have turned off the queue that holds commands until a connection is up.
  const ready = new Promise((resolve) => twin.on('ready', resolve))
  const isLazy = twin.status === 'wait'
  if (isLazy) twin.connect().catch(ignore)
  return {
    subscribe: (channel) => ready.then(() => twin.subscribe(channel)),
    unsubscribe: (channel) => ready.then(() => twin.unsubscribe(channel)),
    close: () => twin.disconnect(),
  }
}
