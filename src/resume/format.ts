import type { Encoder, Format } from '../core/formats/format.js'
import { idAlone, withId } from '../core/formats/sse.js'
import type { ItemInfo } from '../core/output/output-schema.js'

/** What a format adds to be resumable. */
export interface Resumable {
  /**
   * Lets a `resumable` route store this format. Each item must then be encoded as one SSE event with no id, which ends
   * in its only blank line.
   */
  readonly resume?: {
    /** The first bytes of a response, from which a client learns an id before there is an item. */
    begin(id: string): string
    /** Has a client forget that id, so that it can be asked to come back and start anew. */
    readonly forget?: string
    /** An event from the store, with its id. */
    event(id: string, stored: string): string
    /** Stands in for the format's `heartbeat` in a response whose events have ids. */
    readonly heartbeat?: string
    /**
     * Lets the first response run this far ahead of the store, which then takes many events in one append. By default
     * each event is stored before it is sent.
     */
    readonly lagMs?: number
  }
}

export interface ResumableEncoder extends Encoder {
  /**
   * Called if the response is to relay the stored events after `position`, in place of `item`. The function that it gives
   * is shown each of them, for an encoder whose `end` or `fail` depends on what was sent.
   */
  relay?(position: number): (stored: string) => void
}

export interface ResumableFormat extends Format, Resumable {
  encoder(items: ItemInfo): ResumableEncoder
}

export function resumableSse(format: Format): ResumableFormat {
  return { ...format, resume: { begin: idAlone, forget: 'id: \n\n', event: withId } }
}

export function isStored({ resume }: ResumableFormat): boolean {
  return Boolean(resume)
}

/** Such a format's clients reconnect by themselves, and on a resumable route there is nothing for them to go on from. */
export function isUnstoredSse(format: ResumableFormat): boolean {
  return !isStored(format) && format.mediaTypes.some((type) => type.startsWith('text/event-stream'))
}
