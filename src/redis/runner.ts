import { createHash } from 'node:crypto'
import { sleep } from '../core/deadline.js'
import type { HttpError } from '../core/errors/http-error.js'
import { storeError } from '../stores/errors.js'
import { Deadline, DEADLINE_MS } from './deadline.js'
import type { Driver, Text } from './driver.js'
import { channelOf, keysOf } from './scripts.js'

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

  /**
   * The same, for a script that must not run long after it has failed here, as it would from a client's queue. It is not
   * sent while the client is connecting. But a pool or a Cluster may lack only the connection that it then picks, and not
   * every client gives a command back. All of them read a Buffer only when they write it, so the script gets one more
   * argument, which turns from 1 to 0 when it is no longer wanted.
   */
  async runOrWithdraw(script: string, keys: string[], args: string[]): Promise<unknown> {
    const isWanted = Buffer.from('1')
    try {
      return await this.#withinDeadline(async (deadline) => {
        while (this.#driver.isConnecting()) {
          await sleep(RETRY_MS)
          if (!deadline.isNear) continue
          this.#isAway = true
          throw new Error('Redis is not connected')
        }
        return this.#sendUntilTaken(script, keys, [...args, isWanted], deadline)
      })
    } finally {
      isWanted.write('0')
    }
  }

  async #withinDeadline(send: (deadline: Deadline) => Promise<unknown>): Promise<unknown> {
    try {
      this.#isAway &&= !this.#driver.isReady()
      if (this.#isAway) throw new Error('Redis is not connected')
      const deadline = new Deadline()
      const reply = send(deadline)
      if (await deadline.isMetBy(reply)) return await reply
      this.#isAway = true
      throw new Error(`Redis did not answer within ${DEADLINE_MS} ms`)
    } catch (cause) {
      throw toStoreError(cause)
    }
  }

  /** Tries again what has surely not run. No try begins after the deadline, when the caller has been told that it failed. */
  async #sendUntilTaken(script: string, keys: string[], args: Text[], deadline: Deadline): Promise<unknown> {
    for (;;) {
      try {
        return await this.#send(script, keys, args, deadline)
      } catch (error) {
        const mayTryAgain = isSlotMoving(error) || (hasTimedOutUnsent(error) && this.#driver.isReady())
        if (!mayTryAgain) throw error
        await sleep(RETRY_MS)
        if (deadline.isNear) throw error
      }
    }
  }

  /** Sends a script's digest, and its text only if Redis does not know it, as after a restart. */
  async #send(script: string, keys: string[], args: Text[], deadline: Deadline): Promise<unknown> {
    try {
      return await this.#driver.evalSha(digestOf(script), keys, args)
    } catch (error) {
      if (!String(error).includes('NOSCRIPT') || deadline.hasPassed) throw error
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

/**
 * node-redis has timers of its own, for a command that waits to be written or for a member of a pool. After a long turn
 * of the event loop they fire first. Its `TimeoutError` has no name or code.
 */
function hasTimedOutUnsent(error: unknown): boolean {
  return error instanceof Error && error.constructor.name === 'TimeoutError'
}

function toStoreError(cause: unknown): HttpError {
  if (String(cause).includes('OOM command not allowed')) {
    return storeError('STORE_FULL', 'The store is full; try again', cause)
  }
  return storeError('STORE_UNAVAILABLE', 'The store is not available; try again', explained(cause))
}

/** A client for a Cluster follows a redirection by itself, so one that passes it on is for a single Redis. */
function explained(cause: unknown): unknown {
  if (!(cause instanceof Error && cause.message.startsWith('MOVED '))) return cause
  return new Error('This Redis is a Cluster; give redisStore() a client from new Cluster() or createCluster()', {
    cause,
  })
}
