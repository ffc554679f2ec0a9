import type { Write } from '../output/scratch.js'
import type { EventOptions } from '../source/items.js'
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

export function inOnePassOf(encoder: Encoder): WriteFrame | undefined {
  return (encoder as { item: Item }).item.inOnePass
}
