import type { Encoder } from './format.js'

/**
 * What an encoder writes next, as something to compare. Encoders of one kind give the same frame for the same item, and
 * are not changed by writing it. It is `undefined` while the next frame depends on what came before.
 */
type KindOfFrame = () => unknown

/** It is kept on the encoder's `item`, so that a format which copies an encoder and replaces that does not inherit it. */
type Item = Encoder['item'] & { kindOfFrame?: KindOfFrame }

/** Gives `item`, marked so that many responses can send the frames that one of them has made. */
export function shareable(item: Item, kindOfFrame: KindOfFrame): Encoder['item'] {
  item.kindOfFrame = kindOfFrame
  return item
}

export function kindOfFrame(encoder: Encoder): unknown {
  return (encoder as { item: Item }).item.kindOfFrame?.()
}
