import { ownError } from '../errors/catalog.js'
import { UpstreamError } from '../errors/kinds.js'
import type { Chunk } from '../exchange.js'
import type { Group } from '../output/group.js'
import type { OutputSchema } from '../output/output-schema.js'
import { isEvent, isReset, type Batch, type Checkpoint, type StreamEvent } from '../source/items.js'
import { shortcutsOf, type Encoder } from './format.js'

/** How what a source yields becomes a frame. */

/** An event that many responses send, as those of a feed are. It checks and encodes itself, once for all of them. */
export interface EncodedEvent extends StreamEvent<unknown> {
  frame(encoder: Encoder, output: OutputSchema): Chunk
}

/** The same for a page. */
export interface EncodedBatch extends Batch<unknown> {
  readonly size: number
  /** All of its frames, or `undefined` if they must be made one by one: for this encoder, or to find the one that fails. */
  bytesFor(encoder: Encoder, output: OutputSchema): Buffer | undefined
}

export const isEncodedBatch = (page: Batch<unknown>): page is EncodedBatch => 'bytesFor' in page
const isEncodedEvent = (event: StreamEvent<unknown>): event is EncodedEvent => 'frame' in event

export function itemOf(yielded: unknown): unknown {
  return isEvent(yielded) ? yielded.item : yielded
}

/** Checks what a source has yielded, and adds its frame to a group. If that throws, it has added nothing. */
export function addItem(group: Group, encoder: Encoder, output: OutputSchema, yielded: unknown): void {
  const message = encoder.errorIn?.(itemOf(yielded))
  if (message !== undefined) throw new UpstreamError(message)
  const event = isEvent(yielded) ? yielded : undefined
  if (event && isEncodedEvent(event)) return group.add(event.frame(encoder, output))

  const value = event ? event.item : yielded
  const inOnePass = shortcutsOf(encoder)?.inOnePass
  if (inOnePass && group.write(inOnePass, value, event?.options)) return
  group.add(encoder.item(output.check(value), event?.options))
}

/**
 * The frame of a checkpoint or a reset, if there is one to send. Throws for a reset that the client needs and cannot get.
 *
 * @param encoder Missing where the source's own ids are not sent.
 * @param sent How many items the client has.
 */
export function frameOfCheckpoint(point: Checkpoint, encoder: Encoder | undefined, sent: number): Chunk | undefined {
  const { id } = point
  if (!isReset(point)) return encoder?.checkpoint?.(id)
  if (encoder?.reset) return encoder.reset(id)
  if (sent > 0) throw ownError('STREAM_RESET', 'Some events can no longer be sent; start the feed again')
  return undefined
}
