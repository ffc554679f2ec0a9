import { waitAtMost } from '../core/deadline.js'
import { ownError } from '../core/errors/catalog.js'
import { within } from '../core/keys.js'
import { assertSizes, DEFAULT_STREAM_BYTES } from '../core/resume/store.js'
import type { Addition, Page, Receipt, Store, StoreOptions } from '../core/resume/store.js'
import { toDriver, type Driver, type RedisClient } from './clients.js'
import { Notifications } from './notifications.js'
import { APPEND, CANCEL, channelOf, CREATE, keysOf, READ, TOUCH } from './scripts.js'

export type { RedisClient }

/** Both libraries hold commands back while Redis is away, perhaps for ever. */
const DEADLINE_MS = 3000

/**
 * Keeps resumable streams in Redis, so that any instance can continue them. The client stays yours to connect and close.
 *
 * @example
 * await app.register(headgate, { routes, store: redisStore(new Redis(process.env.REDIS_URL)) })
 */
export function redisStore(client: RedisClient, options: StoreOptions = {}): Store {
  return within('redisStore()', () => {
    assertSizes(options, ['maxStreamBytes'])
    return new RedisStore(toDriver(client), options.maxStreamBytes ?? DEFAULT_STREAM_BYTES)
  })
}

class RedisStore implements Store {
  readonly maxStreamBytes: number
  readonly #driver: Driver
  readonly #notifications: Notifications
  /** Reads under way, by stream. Readers at one position share one, unless the stream has changed since it began. */
  readonly #reads = new Map<string, Map<string, Promise<Page | undefined>>>()
  /** Set from a missed deadline until Redis is back, so that commands fail at once instead of piling up. */
  #isAway = false

  constructor(driver: Driver, maxStreamBytes: number) {
    this.maxStreamBytes = maxStreamBytes
    this.#driver = driver
    this.#notifications = new Notifications(driver, (streamId) => this.#reads.delete(streamId))
  }

  async create(streamId: string, scope: string, retainMs: number): Promise<void> {
    await this.#run(CREATE, streamId, scope, retainMs)
  }

  async append(streamId: string, { position, count, events, ending = '' }: Addition): Promise<Receipt> {
    const [earlier, unreadMs] = (await this.#run(APPEND, streamId, position, count, events, ending)) as [string, number]
    return { ending: earlier || undefined, unreadMs: Number(unreadMs) }
  }

  read(streamId: string, scope: string, position: number): Promise<Page | undefined> {
    const reads = this.#reads.get(streamId) ?? new Map<string, Promise<Page | undefined>>()
    const key = `${position} ${scope}`
    const shared = reads.get(key)
    if (shared) return shared

    const read = this.#read(streamId, scope, position).finally(() => {
      reads.delete(key)
      if (reads.size === 0 && this.#reads.get(streamId) === reads) this.#reads.delete(streamId)
    })
    this.#reads.set(streamId, reads.set(key, read))
    return read
  }

  async touch(streamId: string): Promise<void> {
    await this.#run(TOUCH, streamId)
  }

  watch(streamId: string, listener: (ended: boolean) => void): () => void {
    return this.#notifications.watch(streamId, listener)
  }

  async cancel(streamId: string): Promise<boolean> {
    return Number(await this.#run(CANCEL, streamId)) === 1
  }

  async #read(streamId: string, scope: string, after: number): Promise<Page | undefined> {
    const reply = (await this.#run(READ, streamId, scope, after)) as [string, number, number, string] | null | false
    if (!reply) return undefined
    const [events, position, length, ending] = reply
    return { events, position: Number(position), more: Number(position) < Number(length), ending: ending || undefined }
  }

  async #run(script: string, streamId: string, ...args: (string | number)[]): Promise<unknown> {
    try {
      this.#isAway &&= !this.#driver.isReady()
      if (this.#isAway) throw new Error('Redis is not connected')
      const reply = this.#driver.run(script, keysOf(streamId), [channelOf(streamId), ...args.map(String)])
      if (await waitAtMost(reply, DEADLINE_MS)) return await reply
      this.#isAway = true
      throw new Error(`Redis did not answer within ${DEADLINE_MS} ms`)
    } catch (cause) {
      throw ownError('STORE_UNAVAILABLE', 'The store of resumable streams is not available; try again', cause)
    }
  }
}
