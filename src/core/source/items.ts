import { kindOf } from '../values.js'

export type EventId = string | number | bigint

/** The extras of an item. Only SSE writes them. */
export interface EventOptions {
  /** Comes back as `ctx.lastEventId` when the client reconnects. Printable ASCII. */
  readonly id?: EventId | undefined
  /** The event's name: any but `done`, `failure`, `error` and `headgate-reset`. */
  readonly name?: string | undefined
}

/**
 * What kind of wrapper a yielded value is. It is a registered symbol, so that those of another copy of headgate count too.
 * Every item is asked, and this is faster than the `instanceof` of copies.ts.
 */
const KIND = Symbol.for('headgate.item')

const kindOfItem = (value: unknown): unknown => (value as { [KIND]?: unknown } | null | undefined)?.[KIND]

function mark({ prototype }: { prototype: object }, kind: string): void {
  Object.defineProperty(prototype, KIND, { value: kind })
}

export const isEvent = (value: unknown): value is StreamEvent<unknown> => kindOfItem(value) === 'event'
export const isBatch = (value: unknown): value is Batch<unknown> => kindOfItem(value) === 'batch'
export const isReset = (value: unknown): value is Reset => kindOfItem(value) === 'reset'

export function isCheckpoint(value: unknown): value is Checkpoint {
  const kind = kindOfItem(value)
  return kind === 'checkpoint' || kind === 'reset'
}

/** An item with its extras, made by `event()`. */
export class StreamEvent<Item> {
  static {
    mark(this, 'event')
  }

  // Private, so that no object of the user's has this type by accident.
  readonly #item: Item
  readonly options: EventOptions

  constructor(item: Item, options: EventOptions) {
    this.#item = item
    this.options = options
  }

  /** Keeps it from being written as `{}` where it is not unwrapped. */
  get [Symbol.toStringTag](): string {
    return 'event()'
  }

  get item(): Item {
    return this.#item
  }

  /** For where the ids are headgate's own. */
  withoutId(): StreamEvent<Item> {
    return new StreamEvent(this.#item, { name: this.options.name })
  }
}

/**
 * Gives an item an SSE `id` or event name. Other formats write the item alone.
 *
 * @example
 * yield event(order, { id: order.id, name: 'created' })
 */
export function event<const Item>(item: Item, options: EventOptions = {}): StreamEvent<Item> {
  return new StreamEvent(item, options)
}

/** A page of items, made by `batch()`. */
export class Batch<Item> {
  static {
    mark(this, 'batch')
  }

  readonly #items: readonly Item[]

  constructor(items: readonly Item[]) {
    this.#items = items
  }

  get [Symbol.toStringTag](): string {
    return 'batch()'
  }

  get items(): readonly Item[] {
    return this.#items
  }
}

/**
 * Yields a page of items at once, which saves an async source its promises for each of them. The client cannot tell.
 *
 * @example
 * for await (const rows of db.pages()) yield batch(rows)
 */
export function batch<const Item>(items: readonly Item[]): Batch<Item> {
  if (!Array.isArray(items)) throw new TypeError(`batch() needs an array, not ${kindOf(items)}`)
  return new Batch(items)
}

/** A place in a stream that has no item, made by `checkpoint()`. */
export class Checkpoint {
  static {
    mark(this, 'checkpoint')
  }

  readonly #id: EventId

  constructor(id: EventId) {
    this.#id = id
  }

  get [Symbol.toStringTag](): string {
    return 'checkpoint()'
  }

  get id(): EventId {
    return this.#id
  }
}

/**
 * Moves an SSE client's place without giving it an item: it reconnects with this id. Other formats skip it.
 *
 * @example
 * yield isVisible(change) ? event(change, { id: change.id }) : checkpoint(change.id)
 */
export function checkpoint(id: EventId): Checkpoint {
  return new Checkpoint(id)
}

/** A feed's word that the client must forget what it has. Its place is then this id. */
export class Reset extends Checkpoint {
  static {
    mark(this, 'reset')
  }
}
