import { recovering } from '../core/helpers/recovering.js'
import { Batch, isBatch, isCheckpoint, isEvent, Reset } from '../core/source/items.js'
import { ignore } from '../core/values.js'
import { NOWHERE } from './ids.js'

/** A reset, and then the items of a snapshot. None has an id, so a client that drops among them starts again. */
export async function* snapshotAfterReset(snapshot: () => unknown, signal: AbortSignal): AsyncGenerator {
  // Unlike a plain generator, this can be closed while a pull is waiting.
  const items = recovering('snapshot()', snapshot, ignore)
  let closing: Promise<unknown> | undefined
  const close = () => (closing ??= items.return(undefined))
  // Its error is thrown below.
  const onAbort = () => close().catch(ignore)
  signal.addEventListener('abort', onAbort)
  try {
    // Until the first item an error is still a status, and the page still shows what it has.
    let step = await items.next()
    yield new Reset(NOWHERE)
    for (; !step.done; step = await items.next()) if (!isCheckpoint(step.value)) yield withoutIds(step.value)
  } finally {
    signal.removeEventListener('abort', onAbort)
    await close()
  }
  signal.throwIfAborted()
}

function withoutIds(yielded: unknown): unknown {
  if (isEvent(yielded)) return yielded.withoutId()
  if (!isBatch(yielded)) return yielded
  return new Batch(yielded.items.filter((item) => !isCheckpoint(item)).map(withoutIds))
}
