import type { OutputSchema } from '../output/output-schema.js'
import type { Write } from '../output/scratch.js'
import { HttpError } from '../errors/http-error.js'
import type { Group } from '../output/group.js'
import { StreamEvent, type EventOptions } from '../source/items.js'
import type { Encoder } from './format.js'

/** Puts the whole frame of an item that has not been checked yet. */
export type WriteFrame = Write<EventOptions | undefined>

/** It is kept on the encoder's `item`, so that a format which copies an encoder and replaces that does not inherit it. */
type Item = Encoder['item'] & { inOnePass?: WriteFrame | undefined }

/** Gives `item`, with a way to get the same bytes in one pass. */
export function withOnePass(item: Item, write: WriteFrame | undefined): Encoder['item'] {
  item.inOnePass = write
  return item
}

export function itemOf(yielded: unknown): unknown {
  return yielded instanceof StreamEvent ? yielded.item : yielded
}

/** Checks what a source has yielded, and adds its frame to a group. If that throws, it has added nothing. */
export function addItem(group: Group, encoder: Encoder, output: OutputSchema, yielded: unknown): void {
  const isEvent = yielded instanceof StreamEvent
  const value: unknown = isEvent ? yielded.item : yielded
  const options = isEvent ? yielded.options : undefined
  const message = encoder.errorIn?.(value)
  if (message !== undefined) throw new HttpError(502, message)
  const inOnePass = (encoder as { item: Item }).item.inOnePass
  if (inOnePass && group.write(inOnePass, value, options)) return
  group.add(encoder.item(output.check(value), options))
}
