import { isObject, isThenable, kindOf } from '../core/values.js'
import type { Driver } from './driver.js'
import { ioRedisDriver, type IoRedis } from './ioredis.js'
import { nodeRedisDriver, type NodeRedis } from './node-redis.js'

/**
 * A client of `ioredis` or of `redis`, for a single Redis, a Cluster or Sentinel, or a pool of `redis`. Neither package
 * is imported, so an app needs only its own.
 */
export interface RedisClient {
  eval(...args: never): Promise<unknown>
  on(...args: never): unknown
}

const ANY_CLIENT =
  'give it new Redis() or new Cluster() of ioredis, or what createClient(), createClientPool(), createCluster() or ' +
  'createSentinel() of redis 4 or later returns'

/** Tells the libraries apart by their shape. It sends nothing, since the client may be connected later. */
export function toDriver(client: unknown): Driver {
  if (isIoRedis(client)) return ioRedisDriver(client)
  if (isNodeRedis(client)) return nodeRedisDriver(client)
  throw new TypeError(refusalOf(client))
}

function isIoRedis(client: unknown): client is IoRedis {
  return hasMethods(client, 'eval', 'evalsha', 'duplicate', 'subscribe', 'on') && 'status' in client
}

function isNodeRedis(client: unknown): client is NodeRedis {
  if (!hasMethods(client, 'eval', 'evalSha', 'on') || !('isOpen' in client)) return false
  const isPool = 'totalClients' in client
  return isPool || hasMethods(client, 'subscribe', 'duplicate') || hasMethods(client, 'subscribe', 'acquire')
}

function refusalOf(given: unknown): string {
  if (isThenable(given)) return 'a promise is not a client; await it first'
  if (classOf(given) === 'RedisLegacyClient') {
    return 'the legacy() wrapper of redis cannot subscribe; give it the client that legacy() was called on'
  }
  if (hasMethods(given, 'evalSha', 'release')) {
    return 'a lease from acquire() of a redis Sentinel cannot subscribe; give it the Sentinel itself'
  }
  if (hasMethods(given, 'eval', 'exec') && !('duplicate' in given)) {
    return 'a pipeline or transaction only queues commands; give it the client that it came from'
  }
  return `${nameOf(given)} is not a client that it can use; ${ANY_CLIENT}`
}

function hasMethods(value: unknown, ...names: string[]): value is object {
  return isObject(value) && names.every((name) => typeof value[name] === 'function')
}

function classOf(value: unknown): string | undefined {
  return isObject(value) ? value.constructor?.name : undefined
}

/** Never the value itself, which may be a URL with a password in it. */
function nameOf(given: unknown): string {
  const className = classOf(given)
  return className && className !== 'Object' ? `an instance of ${className}` : kindOf(given)
}
