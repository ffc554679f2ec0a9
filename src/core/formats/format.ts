import type { Problem } from '../errors/http-error.js'
import type { Chunk } from '../exchange.js'
import type { ItemInfo } from '../output/output-schema.js'
import type { Sheet } from '../sheet/sheet.js'
import type { EventId, EventOptions } from '../source/items.js'

/**
 * A way to write a stream of items. The built-in formats have this interface too.
 *
 * @example
 * const lines: Format = {
 *   name: 'lines',
 *   mediaTypes: ['text/plain; charset=utf-8'],
 *   encoder: ({ json }) => ({ item: (value) => `${json(value)}\n` }),
 * }
 */
export interface Format {
  /** What `ctx.format` and the `formatParam` call it. */
  readonly name: string
  /** The `Content-Type`s that it answers to, the usual one first. */
  readonly mediaTypes: readonly string[]
  /** Such as `text/*`: the types that a route may set with `ctx.header`, and that `Accept` may therefore ask for. */
  readonly mediaRange?: string
  /** For clients that do not say what they want: it is served whatever `Accept` says, so it must be a route's only one. */
  readonly exclusive?: boolean
  /** Sent with each stream, such as the version of a protocol. */
  readonly headers?: Readonly<Record<string, string>>
  /** The body of an error status, for clients that cannot read `application/problem+json`. */
  problem?(problem: Problem): { contentType: string; body: string }
  /** Text that readers ignore. A format that has one is opened and kept alive while its source is quiet. */
  readonly heartbeat?: string
  /** Text that readers ignore, sent with a stream's first write to say how often `heartbeat` will come. */
  announce?(heartbeatMs: number): string
  /** White space that keeps a stream alive, for a format with no `heartbeat`. Only a route's own `heartbeatMs` sends it. */
  readonly padding?: string
  /** Set this only if no reader can take the text of `fail` for success. Otherwise a failed response is aborted. */
  readonly failsInBand?: boolean
  /** The `Last-Event-ID` of a client that has seen the ending. It is answered with a 204, and the route does not run. */
  readonly endId?: string
  /**
   * Lets a `resumable` route store this format. Each item must then be encoded as one SSE event with no id, which ends
   * in its only blank line.
   */
  readonly resume?: {
    /** The first bytes of a response, from which a client learns an id before there is an item. */
    begin(id: string): string
    /** An event from the store, with its id. */
    event(id: string, stored: string): string
    /**
     * Lets the first response run this far ahead of the store, which then takes many events in one append. By default
     * each event is stored before it is sent.
     */
    readonly lagMs?: number
  }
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
  /** Called at declaration, to throw if this format cannot write the route's items. */
  verify?(items: ItemInfo): void
  /** Set by `csv()`, whose `encoder` is given the route's `sheet`. */
  readonly takesSheet?: boolean
  /** Called once for each response. A format that wraps the encoder of `csv()` should pass `sheet` on. */
  encoder(items: ItemInfo, sheet?: Sheet): Encoder
}

/** Writes one response. If `item` throws, the stream fails, or goes on with what the route's `catch` returns. */
export interface Encoder {
  start?(): Chunk
  /** `value` has passed the route's `item` schema. `event` holds the extras of an item made with `event()`. */
  item(value: unknown, event: EventOptions | undefined): Chunk
  /** Moves the client's place, for a format with ids. Without it, a `checkpoint()` is skipped. */
  checkpoint?(id: EventId): Chunk
  /** Tells a topic's reader to forget what it has. Only an encoder that has this is given the ids of a topic. */
  reset?(id: EventId): Chunk
  /** The message of a value that reports an upstream's failure. It is then no item, and a 502 is thrown in its place. */
  errorIn?(value: unknown): string | undefined
  /** Whether a value that leads the stream is held back, so that an error after it is still a status. */
  isPreamble?(value: unknown): boolean
  /**
   * Called if the response is to relay the stored events after `position`, in place of `item`. The function that it gives
   * is shown each of them, for an encoder whose `end` or `fail` depends on what was sent.
   */
  relay?(position: number): (stored: string) => void
  /** The last bytes of a complete stream. It throws if the items so far cannot be all. */
  end?(): Chunk
  /** The last bytes of a stream that failed after it had opened. `retryMs` is the `Retry-After` of a 503. */
  fail?(problem: Problem, retryMs?: number): Chunk
  /** Called when the format's `padding` has been written. */
  padded?(): void
}
