import type { Chunk } from '../core/exchange.js'
import type { OutputSchema } from '../core/output/output-schema.js'
import { Batch, StreamEvent, type EventOptions } from '../core/source/items.js'
import { shortcutsOf, type Encoder } from '../core/formats/format.js'
import type { EncodedBatch, EncodedEvent } from '../core/formats/frames.js'
import { withId } from '../core/formats/sse.js'

/** Items that many responses send, as a topic's are. Each is checked and encoded by the first that needs it. */

/** How the JSON of a shared item is read. */
export interface Reading {
  /** The value as the app's code knows it. */
  value(json: string): unknown
  /** The checked data to write for a route's `item`. Throws if it does not fit. */
  data(json: string, output: OutputSchema): unknown
}

/** What has been made of an item for one route. */
interface Rendering {
  readonly output: OutputSchema
  readonly data: unknown
  /** By their kind, with no id. */
  readonly frames: Map<unknown, string>
}

export class SharedItem {
  readonly offset: number
  readonly json: string
  readonly name: string | undefined
  readonly #reading: Reading
  #read: { value: unknown } | undefined
  readonly #renderings: Rendering[] = []

  constructor(offset: number, json: string, name: string | undefined, reading: Reading) {
    this.offset = offset
    this.json = json
    this.name = name
    this.#reading = reading
  }

  get value(): unknown {
    return (this.#read ??= { value: this.#reading.value(this.json) }).value
  }

  frame(encoder: Encoder, output: OutputSchema, given: EventOptions['id']): Chunk {
    const { data, frames } = this.#renderingFor(output)
    // A client that cannot be told of a reset must not think that it can resume.
    const id = encoder.reset && given
    const kind = shortcutsOf(encoder)?.kindOfFrame()
    if (kind === undefined) return encoder.item(data, { id, name: this.name })

    let frame = frames.get(kind)
    if (frame === undefined) frames.set(kind, (frame = encoder.item(data, { name: this.name }) as string))
    return id === undefined ? frame : withId(String(id), frame)
  }

  #renderingFor(output: OutputSchema): Rendering {
    const known = this.#renderings.find((rendering) => rendering.output === output)
    if (known) return known
    const rendering = { output, data: this.#reading.data(this.json, output), frames: new Map() }
    this.#renderings.push(rendering)
    return rendering
  }
}

/** A shared item with the id that it has for one reader. */
export class SharedEvent extends StreamEvent<unknown> implements EncodedEvent {
  readonly #shared: SharedItem

  constructor(shared: SharedItem, id: string | undefined) {
    super(undefined, { id, name: shared.name })
    this.#shared = shared
  }

  override get item(): unknown {
    return this.#shared.value
  }

  override withoutId(): SharedEvent {
    return new SharedEvent(this.#shared, undefined)
  }

  frame(encoder: Encoder, output: OutputSchema): Chunk {
    return this.#shared.frame(encoder, output, this.options.id)
  }
}

/** Shared items that go out in one write. Readers who are at the same place share the batch too, and so its bytes. */
export class SharedBatch extends Batch<SharedEvent> implements EncodedBatch {
  readonly shared: readonly SharedItem[]
  readonly #idOf: (item: SharedItem) => string
  #encoded: { kind: unknown; output: OutputSchema; bytes: Buffer }[] = []

  constructor(shared: readonly SharedItem[], idOf: (item: SharedItem) => string) {
    super([])
    this.shared = shared
    this.#idOf = idOf
  }

  get size(): number {
    return this.shared.length
  }

  override get items(): SharedEvent[] {
    return this.shared.map((item) => new SharedEvent(item, this.#idOf(item)))
  }

  bytesFor(encoder: Encoder, output: OutputSchema): Buffer | undefined {
    const kind = shortcutsOf(encoder)?.kindOfFrame()
    if (kind === undefined) return undefined
    const known = this.#encoded.find((encoded) => encoded.kind === kind && encoded.output === output)
    if (known) return known.bytes
    try {
      const bytes = Buffer.from(this.shared.map((item) => item.frame(encoder, output, this.#idOf(item))).join(''))
      this.#encoded.push({ kind, output, bytes })
      return bytes
    } catch {
      return undefined
    }
  }
}
