import { within } from '../core/keys.js'
import { assertSizes, DEFAULT_STREAM_BYTES } from '../stores/store.js'
import type { Addition, Found, Named, Page, Progress, Receipt, Store, StoreOptions } from '../stores/store.js'
import { toDriver, type RedisClient } from './clients.js'
import type { Driver, Integer, Text } from './driver.js'
import { Notifications } from './notifications.js'
import { Runner } from './runner.js'
import {
  APPEND,
  CANCEL,
  CREATE,
  DISCARD,
  FIND,
  NAME,
  nameKeyOf,
  READ,
  SETTLE,
  STATE,
  TOUCH,
  UNNAME,
} from './scripts.js'
import { RedisSeats } from './seats.js'
import { Subscriptions } from './subscriptions.js'
import { RedisTopics } from './topics.js'

export type { RedisClient }

type AppendReply = [earlierEnding: Text, unreadMs: Integer]
type ReadReply = [events: Text, position: Integer, length: Integer, ending: Text] | null | false

/**
 * Keeps resumable streams, topics and a limiter's seats in Redis, for all instances. The client stays yours to connect and close.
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
  readonly topics: RedisTopics
  readonly seats: RedisSeats
  readonly maxStreamBytes: number
  readonly #runner: Runner
  readonly #notifications: Notifications
  /** Reads under way, by stream. Readers at one position share one, unless the stream has changed since it began. */
  readonly #reads = new Map<string, Map<string, Promise<Page | undefined>>>()
  /** The scope of each stream that is being appended to from here. */
  readonly #producing = new Map<string, string>()

  constructor(driver: Driver, maxStreamBytes: number) {
    this.maxStreamBytes = maxStreamBytes
    this.#runner = new Runner(driver)
    const subscriptions = new Subscriptions(driver)
    this.topics = new RedisTopics(this.#runner, subscriptions)
    this.seats = new RedisSeats(this.#runner, subscriptions)
    this.#notifications = new Notifications(
      subscriptions,
      (streamId) => this.#reads.delete(streamId),
      (streamId) => this.#producing.has(streamId),
    )
  }

  async create(streamId: string, scope: string, retainMs: number): Promise<void> {
    await this.#runner.run(CREATE, streamId, scope, retainMs)
    this.#producing.set(streamId, scope)
  }

  async discard(streamId: string): Promise<void> {
    this.#producing.delete(streamId)
    await this.#runner.run(DISCARD, streamId)
  }

  async append(streamId: string, { position, count, events, ending = '' }: Addition): Promise<Receipt> {
    const scope = this.#producing.get(streamId)
    if (ending) this.#producing.delete(streamId)
    const [earlier, unreadMs] = (await this.#runner.run(
      APPEND,
      streamId,
      position,
      count,
      events,
      ending,
    )) as AppendReply
    const receipt = { ending: String(earlier) || undefined, unreadMs: Number(unreadMs) }
    if (scope !== undefined && count > 0 && !ending && !receipt.ending) {
      this.#handOver(streamId, `${position} ${scope}`, { events, position: position + count, more: false })
    }
    return receipt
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

  async name(name: string, { streamId, scope }: Named, ms: number, isRenewal: boolean): Promise<void> {
    await this.#runner.runOn(NAME, [nameKeyOf(name)], [streamId, scope, String(ms), isRenewal ? 'renew' : 'new'])
  }

  async claim(name: string, stream: Named, ms: number, expected = ''): Promise<string | undefined> {
    const args = [stream.streamId, stream.scope, String(ms), 'claim', expected]
    const holder = (await this.#runner.runOn(NAME, [nameKeyOf(name)], args)) as Text | null
    return holder ? String(holder) : undefined
  }

  async settle(streamId: string): Promise<void> {
    await this.#runner.run(SETTLE, streamId)
  }

  async progressOf(streamId: string): Promise<Progress> {
    return (await this.#progressIfKept(streamId)) ?? 'over'
  }

  async unname(name: string, streamId: string): Promise<void> {
    await this.#runner.runOn(UNNAME, [nameKeyOf(name)], [streamId])
  }

  async find(name: string): Promise<Found | undefined> {
    const [streamId, scope] = ((await this.#runner.runOn(FIND, [nameKeyOf(name)], [])) as Text[]).map(String)
    if (!streamId || !scope) return undefined
    const progress = await this.#progressIfKept(streamId)
    return progress && { streamId, scope, hasEnded: progress !== 'running' }
  }

  watch(streamId: string, listener: (ended: boolean | undefined) => void): () => void {
    return this.#notifications.watch(streamId, listener)
  }

  async cancel(streamId: string): Promise<boolean> {
    return Number(await this.#runner.run(CANCEL, streamId)) === 1
  }

  async #progressIfKept(streamId: string): Promise<Progress | undefined> {
    return (String(await this.#runner.run(STATE, streamId)) || undefined) as Progress | undefined
  }

  /** Gives what Redis has just stored to the readers here who wait for it, which spares each token a second trip. */
  #handOver(streamId: string, key: string, page: Page): void {
    this.#notifications.notify(streamId, false)
    const reads = new Map([[key, Promise.resolve(page)]])
    this.#reads.set(streamId, reads)
    // They ask within this tick. For anyone later, the page may no longer be the last.
    process.nextTick(() => {
      if (this.#reads.get(streamId) === reads) this.#reads.delete(streamId)
    })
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
