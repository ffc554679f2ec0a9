import { createHash } from 'node:crypto'
import { performance } from 'node:perf_hooks'
import { sleep, waitAtMost } from '../core/deadline.js'
import { ownError } from '../core/errors/catalog.js'
import type { HttpError } from '../core/errors/http-error.js'
import type { Driver } from './driver.js'
import { channelOf, keysOf } from './scripts.js'

/** Both libraries hold commands back while Redis is away, perhaps for ever. */
const DEADLINE_MS = 3000
const RETRY_MS = 50

/** Runs the store's scripts within a deadline, and turns whatever goes wrong into one of headgate's errors. */
export class Runner {
  readonly #driver: Driver
  /** Set from a missed deadline until Redis is back, so that commands fail at once instead of piling up. */
  #isAway = false

  constructor(driver: Driver) {
    this.#driver = driver
  }

  /** Runs a script on the keys of a stream. */
  run(script: string, streamId: string, ...args: (string | number)[]): Promise<unknown> {
    return this.runOn(script, keysOf(streamId), [channelOf(streamId), ...args.map(String)])
  }

  runOn(script: string, keys: string[], args: string[]): Promise<unknown> {
    return this.#withinDeadline((deadline) => this.#sendUntilTaken(script, keys, args, deadline))
  }

  /** The same, but never through the client's queue, from which it would still be sent long after it has failed here. */
  runUnqueued(script: string, keys: string[], args: string[]): Promise<unknown> {
    return this.#withinDeadline(async (deadline) => {
      while (this.#driver.isConnecting()) {
        await sleep(RETRY_MS)
        if (performance.now() + RETRY_MS < deadline) continue
        this.#isAway = true
        throw new Error('Redis is not connected')
      }
      return this.#sendUntilTaken(script, keys, args, deadline)
    })
  }

  async #withinDeadline(send: (deadline: number) => Promise<unknown>): Promise<unknown> {
    try {
      this.#isAway &&= !this.#driver.isReady()
      if (this.#isAway) throw new Error('Redis is not connected')
      const reply = send(performance.now() + DEADLINE_MS)
      if (await waitAtMost(reply, DEADLINE_MS)) return await reply
      this.#isAway = true
      throw new Error(`Redis did not answer within ${DEADLINE_MS} ms`)
    } catch (cause) {
      throw toStoreError(cause)
    }
  }

  /** Waits for a slot that is moving. No try begins after the deadline, when the caller has been told that it failed. */
  async #sendUntilTaken(script: string, keys: string[], args: string[], deadline: number): Promise<unknown> {
    for (;;) {
      try {
        return await this.#send(script, keys, args)
      } catch (error) {
        if (!isSlotMoving(error)) throw error
        await sleep(RETRY_MS)
        if (performance.now() + RETRY_MS > deadline) throw error
      }
    }
  }

  /** Sends a script's digest, and its text only if Redis does not know it, as after a restart. */
  async #send(script: string, keys: string[], args: string[]): Promise<unknown> {
    try {
      return await this.#driver.evalSha(digestOf(script), keys, args)
    } catch (error) {
      if (!String(error).includes('NOSCRIPT')) throw error
      return this.#driver.eval(script, keys, args)
    }
  }
}

const digests = new Map<string, string>()

function digestOf(script: string): string {
  if (!digests.has(script)) digests.set(script, createHash('sha1').update(script).digest('hex'))
  return digests.get(script)!
}

/**
 * While a slot moves, a Cluster turns a script away unrun unless one node has all of its keys. node-redis passes that
 * `TRYAGAIN` on. ioredis goes back and forth between the two nodes for a while, and then names their last answer.
 */
function isSlotMoving(error: unknown): boolean {
  return /TRYAGAIN |Last error: ReplyError: (ASK|MOVED) /.test(String(error))
}

function toStoreError(cause: unknown): HttpError {
  if (String(cause).includes('OOM command not allowed')) {
    return ownError('STORE_FULL', 'The store is full; try again', cause)
  }
  return ownError('STORE_UNAVAILABLE', 'The store is not available; try again', explained(cause))
}

/** A client for a Cluster follows a redirection by itself, so one that passes it on is for a single Redis. */
function explained(cause: unknown): unknown {
  if (!(cause instanceof Error && cause.message.startsWith('MOVED '))) return cause
  return new Error('This Redis is a Cluster; give redisStore() a client from new Cluster() or createCluster()', {
    cause,
  })
}
