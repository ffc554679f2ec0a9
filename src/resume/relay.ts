import { sleep } from '../core/deadline.js'
import type { Offer } from '../core/gate/negotiate.js'
import { UNCHECKED } from '../core/output/output-schema.js'
import type { Phase } from '../core/route/end.js'
import type { Limits } from '../core/route/limits.js'
import { Pace } from '../core/source/pace.js'
import { pumpPage } from '../core/source/pump.js'
import { LOST, type StoredEnding } from '../stores/store.js'
import type { Reply } from '../core/wire/reply.js'
import { StreamWriter } from '../core/wire/stream-writer.js'
import { numbered, STREAM_ID_HEADER, type Cursor } from './ids.js'
import type { EventReader, Events } from './store-reader.js'

/** Writes the stored events of a resumable stream to one response, each with its id. */
export class Relay {
  phase: Phase = 'setup'
  /** Set if the run was refused before it began. */
  wasTurnedAway = false
  readonly writer: StreamWriter
  readonly #reply: Reply
  readonly #lagMs: number | undefined
  #cursor: Cursor | undefined
  #reader: EventReader | undefined

  constructor(offer: Offer, limits: Limits, reply: Reply) {
    const format = numbered(
      offer.format,
      () => this.#cursor!,
      () => this.wasTurnedAway,
    )
    this.writer = new StreamWriter({ ...offer, format }, UNCHECKED, limits, reply)
    this.#reply = reply
    this.#lagMs = format.resume!.lagMs
  }

  /** Says where the response begins. It must come before anything opens the writer. */
  beginAt(cursor: Cursor): void {
    this.#cursor = cursor
    this.#reply.setHeader(STREAM_ID_HEADER, cursor.streamId)
  }

  /**
   * Resolves to the stream's ending once all events are written, or to `undefined` if the response ends first. A
   * stream that the store does not have, or no longer has, is `LOST`.
   *
   * @param onFound Called at each read that finds the stream.
   */
  async follow(reader: EventReader, onFound?: () => void): Promise<StoredEnding | undefined> {
    const { writer } = this
    const pace = new Pace()
    this.#reader = reader
    while (!writer.ended) {
      const page = (await reader.read()) ?? (await this.#readAfterLag(reader))
      if (!page) return writer.ended ? undefined : LOST
      this.phase = 'stream'
      onFound?.()
      await pumpPage(page.events, writer, pace)
      if (page.ending) return writer.ended ? undefined : page.ending
      await reader.changed()
    }
    return undefined
  }

  stop(): void {
    this.#reader?.close()
  }

  /** A client that comes straight back may have an id that the store has yet to get. */
  async #readAfterLag(reader: EventReader): Promise<Events | undefined> {
    const lagMs = this.#lagMs
    if (!lagMs || this.phase === 'stream') return undefined
    await sleep(2 * lagMs)
    return this.writer.ended ? undefined : reader.read()
  }
}
