import { ownError } from '../errors/catalog.js'
import { UpstreamError } from '../errors/upstream-error.js'
import type { Chunk } from '../exchange.js'
import type { Group } from '../output/group.js'
import type { OutputSchema } from '../output/output-schema.js'
import { Reset, StreamEvent, type Checkpoint } from '../source/items.js'
import type { Encoder } from './format.js'
import { inOnePassOf } from './one-pass.js'
import { SharedEvent } from './shared.js'

/** How what a source yields becomes a frame, for a response and for the store alike. */

export function itemOf(yielded: unknown): unknown {
  return yielded instanceof StreamEvent ? yielded.item : yielded
}

/** Checks what a source has yielded, and adds its frame to a group. If that throws, it has added nothing. */
export function addItem(group: Group, encoder: Encoder, output: OutputSchema, yielded: unknown): void {
  const isEvent = yielded instanceof StreamEvent
  const message = encoder.errorIn?.(itemOf(yielded))
  if (message !== undefined) throw new UpstreamError(message)
  if (isEvent && yielded instanceof SharedEvent) return group.add(yielded.frame(encoder, output))

  const value: unknown = isEvent ? yielded.item : yielded
  const options = isEvent ? yielded.options : undefined
  const inOnePass = inOnePassOf(encoder)
  if (inOnePass && group.write(inOnePass, value, options)) return
  group.add(encoder.item(output.check(value), options))
}

/**
 * The frame of a checkpoint or a reset, if there is one to send. Throws for a reset that the client needs and cannot get.
 *
 * @param encoder Missing where the ids are those of a resumable stream.
 * @param sent How many items the client has.
 */
export function frameOfCheckpoint(point: Checkpoint, encoder: Encoder | undefined, sent: number): Chunk | undefined {
  if (!(point instanceof Reset)) return encoder?.checkpoint?.(point.id)
  if (encoder?.reset) return encoder.reset(point.id)
  if (sent > 0) throw ownError('STREAM_RESET', 'Some events can no longer be sent; start the feed again')
  return undefined
}
