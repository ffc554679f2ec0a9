import { within } from '../core/keys.js'
import { assertSizes, DEFAULT_STREAM_BYTES } from '../core/store/store.js'
import type { Addition, Page, Receipt, Store, StoreOptions } from '../core/store/store.js'
import { toDriver, type RedisClient } from './clients.js'
import type { Driver } from './driver.js'
import { Notifications } from './notifications.js'
import { Runner } from './runner.js'
import { APPEND, CANCEL, CREATE, READ, TOUCH } from './scripts.js'

export type { RedisClient }

/** An app can have its client give text as a Buffer, and a number as a string. */
type Text = string | Buffer
type Integer = number | string
type AppendReply = [earlierEnding: Text, unreadMs: Integer]
type ReadReply = [events: Text, position: Integer, length: Integer, ending: Text] | null | false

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
  readonly #runner: Runner
  readonly #notifications: Notifications
  /** Reads under way, by stream. Readers at one position share one, unless the stream has changed since it began. */
  readonly #reads = new Map<string, Map<string, Promise<Page | undefined>>>()

  constructor(driver: Driver, maxStreamBytes: number) {
    this.maxStreamBytes = maxStreamBytes
    this.#runner = new Runner(driver)
    this.#notifications = new Notifications(driver, (streamId) => this.#reads.delete(streamId))
  }

  async create(streamId: string, scope: string, retainMs: number): Promise<void> {
    await this.#runner.run(CREATE, streamId, scope, retainMs)
  }

  async append(streamId: string, { position, count, events, ending = '' }: Addition): Promise<Receipt> {
    const reply = await this.#runner.run(APPEND, streamId, position, count, events, ending)
    const [earlier, unreadMs] = reply as AppendReply
    return { ending: String(earlier) || undefined, unreadMs: Number(unreadMs) }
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
    await this.#runner.run(TOUCH, streamId)
  }

  watch(streamId: string, listener: (ended: boolean) => void): () => void {
    return this.#notifications.watch(streamId, listener)
  }

  async cancel(streamId: string): Promise<boolean> {
    return Number(await this.#runner.run(CANCEL, streamId)) === 1
  }

  async #read(streamId: string, scope: string, after: number): Promise<Page | undefined> {
    const reply = (await this.#runner.run(READ, streamId, scope, after)) as ReadReply
    if (!reply) return undefined
    const [events, position, length, ending] = reply
    return {
      events: String(events),
      position: Number(position),
      more: Number(position) < Number(length),
      ending: String(ending) || undefined,
    }
  }
}
