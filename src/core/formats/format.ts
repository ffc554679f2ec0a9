import type { Problem } from '../errors/http-error.js'
import type { Chunk } from '../exchange.js'
import type { ItemInfo } from '../output/output-schema.js'
import type { Write } from '../output/scratch.js'
import type { EventId, EventOptions } from '../source/items.js'

/** A way to write a stream of items. It needs these three members. Those of the interfaces below are for special clients. */
export interface Format extends Negotiating, KeepingAlive, Ending {
  /** What `ctx.format` and the `formatParam` call it. */
  readonly name: string
  /** The `Content-Type`s that it answers to, the usual one first. */
  readonly mediaTypes: readonly string[]
  /** Called once for each response. */
  encoder(items: ItemInfo): Encoder
}

/** Writes one response. It needs `item`. If that throws, the stream fails, or goes on with what the route's `catch` returns. */
export interface Encoder extends Framing, Positioning, Relaying {
  /** `value` has passed the route's `item` schema. `event` holds the extras of an item made with `event()`. */
  item(value: unknown, event: EventOptions | undefined): Chunk
  /** For headgate's own formats. */
  readonly shortcuts?: Shortcuts
}

/** Which routes and requests a format is for, and the head of its response. */
interface Negotiating {
  /** Called at declaration, to throw if this format cannot write the route's items. */
  verify?(items: ItemInfo): void
  /** Such as `text/*`: the types that a route may set with `ctx.header`, and that `Accept` may therefore ask for. */
  readonly mediaRange?: string
  /** For clients that do not say what they want: it is served whatever `Accept` says, so it must be a route's only one. */
  readonly exclusive?: boolean
  /** Sent with each stream, such as the version of a protocol. */
  readonly headers?: Readonly<Record<string, string>>
  /** Set if its bytes are compressed already, so that `compress` leaves them alone. */
  readonly isCompressed?: boolean
}

/** What is sent while the source is quiet. */
interface KeepingAlive {
  /** Text that readers ignore. A format that has one is opened and kept alive while its source is quiet. */
  readonly heartbeat?: string
  /** Text that readers ignore, sent with a stream's first write to say how often `heartbeat` will come. */
  announce?(heartbeatMs: number): string
  /** White space that keeps a stream alive, for a format with no `heartbeat`. Only a route's own `heartbeatMs` sends it. */
  readonly padding?: string
}

/** How a response may end, other than whole. */
interface Ending {
  /** The body of an error status, for clients that cannot read `application/problem+json`. */
  problem?(problem: Problem): { contentType: string; body: string }
  /** Set this only if no reader can take the text of `fail` for success. Otherwise a failed response is aborted. */
  readonly failsInBand?: boolean
  /** The `Last-Event-ID` of a client that has seen the ending. It is answered with a 204, and the route does not run. */
  readonly endId?: string
  /** Lets a route call `ctx.reconnectAt`. */
  readonly reconnect?: {
    /** Sent in each response that may end that way, to undo what the `ending` of the one before has set. */
    readonly opening: string
    /** The last bytes of such a response, in place of the encoder's `end`. */
    ending(): string
  }
  /**
   * For a source that must reach its own end to clean up. When the response ends first, the source is read on for a moment
   * before it is closed, and for the usual two seconds after an item that `isLast`.
   */
  readonly windDown?: { isLast(item: unknown): boolean }
}

/** The bytes around the items. */
interface Framing {
  start?(): Chunk
  /** The last bytes of a complete stream. It throws if the items so far cannot be all. */
  end?(): Chunk
  /** The last bytes of a stream that failed after it had opened. `retryMs` is the `Retry-After` of a 503. */
  fail?(problem: Problem, retryMs?: number): Chunk
  /** Called when the format's `padding` has been written. */
  padded?(): void
}

/** For a format whose clients keep their place by an id. */
interface Positioning {
  /** Moves the client's place. Without it, a `checkpoint()` is skipped. */
  checkpoint?(id: EventId): Chunk
  /** Tells a feed's reader to forget what it has. Only an encoder that has this is given the ids of a feed. */
  reset?(id: EventId): Chunk
}

/** For a format that passes on the stream of an upstream, such as a model. */
interface Relaying {
  /** The message of a value that reports an upstream's failure. It is then no item, and a 502 is thrown in its place. */
  errorIn?(value: unknown): string | undefined
  /** Whether a value that leads the stream is held back, so that an error after it is still a status. */
  isPreamble?(value: unknown): boolean
}

/** Puts the whole frame of an item that has not been checked yet. */
export type WriteFrame = Write<EventOptions | undefined>

/** Faster ways to get the bytes that an encoder's `item` gives. */
export interface Shortcuts {
  /** That `item`. A format that copies an encoder and replaces its `item` must not inherit them. */
  readonly standsFor: Encoder['item']
  readonly inOnePass: WriteFrame | undefined
  /**
   * What the encoder writes next, as something to compare. Encoders of one kind give the same frame for the same item, and are
   * not changed by writing it, so that they can share frames. It is `undefined` while the next depends on what came before.
   */
  kindOfFrame(): unknown
}

export function shortcutsOf({
  shortcuts,
  item,
}: Pick<Encoder, 'shortcuts'> & { item: unknown }): Shortcuts | undefined {
  return shortcuts?.standsFor === item ? shortcuts : undefined
}
