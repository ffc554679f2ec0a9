import { assertFunctions, assertKnownKeys, within } from '../core/keys.js'
import { feedHostOf } from '../core/lifecycle/feed-host.js'
import type { Context } from '../core/route/context.js'
import type { Produced, Received, Schema } from '../core/route/infer.js'
import type { Awaitable, StreamSource } from '../core/route/types.js'
import { isBatch, type Batch, type Checkpoint, type StreamEvent } from '../core/source/items.js'
import { memoryStore } from '../stores/memory-store.js'
import { assertRetainMs, assertSizes, type Store } from '../stores/store.js'
import { isDeferred } from '../core/synchronous.js'
import { isRecord } from '../core/values.js'
import { Channels } from './channels.js'
import { EventText } from './event-text.js'
import { ASYNC_WHERE, follow, type Following } from './follow.js'
import { toId } from './ids.js'
import { storeKeyOf, storeKeysOf, type Key } from './keys.js'

export interface TopicOptions {
  /** Topics with one name on one store are the same topic, on any instance. */
  name: string
  /** `memoryStore()` or `redisStore()`. Default: a memory store of the topic's own. */
  store?: Store | undefined
  /** How long an event can still be replayed. Default 5 minutes. */
  retainMs?: number | undefined
  /** How much history each key keeps, and so the largest event. Default 1 MiB. */
  maxBytes?: number | undefined
}

export interface FollowOptions<Item, Kept extends Item = Item, Shown = never> {
  /** One key, or up to 16. Order holds within a key. */
  key?: Key | readonly Key[] | undefined
  /** Picks this reader's events. It must be synchronous, and must not change the item. If it throws, this reader fails. */
  where?: ((item: Item) => item is Kept) | ((item: Item) => boolean) | undefined
  /** Gives the present state, as `stream` would. It runs at a first visit, and after each reset. */
  snapshot?: (() => Awaitable<StreamSource<Shown>>) | undefined
}

/** With no type for its items, a topic fits any route's `item`, which checks them when they are written. */
type Followed<Item> = Batch<StreamEvent<unknown extends Item ? never : Item>> | Checkpoint

/** Events for any number of readers, on any instance. A reader gets each once and in order, or is told to start again. */
export interface Topic<Given = unknown, Item = Given> {
  /** Checks an item, an `event()` with a name, or a `batch()` of those. Resolves when it is stored, or else rejects. */
  publish(
    item: Given | StreamEvent<Given> | Batch<Given | StreamEvent<Given>>,
    options?: { key?: Key | undefined },
  ): Promise<void>
  /** The source of a route's `stream`, to return or to `yield*`. It starts after the client's last id, or else now. */
  follow<Kept extends Item = Item, Shown = never>(
    ctx: Context,
    options?: FollowOptions<Item, Kept, Shown>,
  ): AsyncGenerator<Followed<NoInfer<Kept>> | NoInfer<Shown>, void>
  /**
   * The id that a reader of these keys would have now. Take it before a page's first data is read, and have the page follow
   * from it, so that no event falls between the two.
   */
  position(options?: Pick<FollowOptions<Item>, 'key'>): Promise<string>
}

/**
 * Declares a topic. With an `item`, each event is checked, and only what that declares is stored.
 *
 * @example
 * const orders = topic({ name: 'orders', item: Order })
 * await orders.publish(order, { key: shopId })
 * // In a route:
 * stream: (ctx) => orders.follow(ctx, { key: ctx.params.shopId })
 */
export function topic<const S extends Schema>(options: TopicOptions & { item: S }): Topic<Produced<S>, Received<S>>
export function topic<Item = unknown>(options: TopicOptions & { item?: undefined }): Topic<Item>
export function topic(options: TopicOptions & { item?: Schema | undefined }): Topic {
  const channels = within('topic()', () => channelsOf(options))
  const { store, retention, text } = channels
  const { name } = options

  function textOf(item: unknown): string {
    const written = text.write(item)
    const size = Buffer.byteLength(written)
    if (size <= retention.maxBytes) return written
    throw new RangeError(
      `An event of ${size} bytes is too large for the topic "${name}", whose maxBytes is ${retention.maxBytes}`,
    )
  }

  return {
    async publish(item, given = {}) {
      within('publish()', () => assertOptions(given, ['key']))
      const key = storeKeyOf(name, given.key)
      const texts = Array.from(isBatch(item) ? item.items : [item], textOf)
      if (texts.length > 0) await store.append(key, texts, retention)
    },
    follow(ctx, given = {}) {
      const host = feedHostOf(ctx)
      if (!host) throw new TypeError("follow() needs the ctx of a route's stream()")
      return follow(channels, host, followingOf(name, given)) as AsyncGenerator<never, void>
    },
    async position(given = {}) {
      within('position()', () => assertOptions(given, ['key']))
      const query = { after: undefined, reached: undefined, server: undefined, leaseMs: retention.retainMs }
      const histories = await Promise.all(storeKeysOf(name, given.key).map((key) => store.read(key, query, retention)))
      return toId(histories.map(({ epoch, head }) => ({ epoch, offset: head })))
    },
  }
}

function channelsOf(options: TopicOptions & { item?: Schema | undefined }): Channels {
  assertOptions(options, ['name', 'item', 'store', 'retainMs', 'maxBytes'])
  const { name, item, store = memoryStore(), retainMs = 300_000, maxBytes = 1024 * 1024 } = options
  if (typeof name !== 'string' || name === '') throw new TypeError("name must be text, such as 'orders'")
  if (!store?.topics) throw new TypeError('store must come from memoryStore() or redisStore(client)')
  assertRetainMs(retainMs)
  assertSizes({ maxBytes }, ['maxBytes'])
  return new Channels(
    name,
    store.topics,
    { retainMs, maxBytes },
    within('item', () => new EventText(item)),
  )
}

function followingOf(name: string, options: FollowOptions<unknown, unknown, unknown>): Following {
  within('follow()', () => {
    assertOptions(options, ['key', 'where', 'snapshot'])
    assertFunctions(options, ['where', 'snapshot'])
    if (isDeferred(options.where)) throw new TypeError(ASYNC_WHERE)
  })
  return { keys: storeKeysOf(name, options.key), where: options.where, snapshot: options.snapshot }
}

/** A key given in place of the options would otherwise be no key, and so reach the wrong readers. */
function assertOptions(options: unknown, known: readonly string[]): void {
  if (!isRecord(options)) throw new TypeError(`give its options as { ${known.join(', ')} }`)
  assertKnownKeys(options, known)
}
