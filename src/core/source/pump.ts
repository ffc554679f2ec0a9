import { isBatch, type Batch } from './items.js'
import type { Pace } from './pace.js'
import type { Source } from './source.js'

/** Where the items of a source go: as a rule, to a response. */
export interface ItemWriter {
  readonly format: {
    readonly name: string
    readonly reconnect?: object | undefined
    readonly windDown?: { isLast(item: unknown): boolean } | undefined
  }
  readonly items: number
  readonly ended: boolean
  /** Whether it is behind, so that nothing more should be produced until `drained` resolves. */
  readonly blocked: boolean
  drained(): Promise<void>
  /** The source is there; from now on its silence counts. */
  begin(): void
  open(): void
  /** Throws if the item cannot be written, and then has written none of it. */
  add(yielded: unknown): void
  /** Writes a whole page at once, if it brings its own bytes. Says whether it has. */
  addEncoded?(page: Batch<unknown>): boolean
  /** For a format with `reconnect`: the response may be ended by `finishForReconnect`, in place of `finish`. */
  expectReconnect?(): void
  finishForReconnect?(): void
  /** The source is exhausted. Throws if the stream cannot be complete all the same. */
  finish(): void
}

/**
 * Moves items from a source to a writer, no faster than the client takes them, until either of them ends.
 * This is the hot path: it makes no promise of its own unless it has to wait.
 *
 * @param idle A timer that is restarted whenever the source is asked for more.
 */
export async function pump(source: Source, writer: ItemWriter, pace: Pace, idle?: NodeJS.Timeout): Promise<void> {
  // The writer flushes in `process.nextTick`, and from inside a microtask that waits for all other microtasks. This `await`
  // puts the loop into one. So a source that never really waits ends before the first flush, and is sent as one plain body.
  await Promise.resolve()
  writer.begin()
  while (!writer.ended) {
    idle?.refresh()
    const pulled = source.next()
    const step = pulled instanceof Promise ? await pulled : pulled
    if (step.done || writer.ended) return

    const { value } = step
    const wasEncoded = isBatch(value) && writer.addEncoded?.(value) === true
    if (!isBatch(value)) writer.add(value)
    else if (!wasEncoded) await pumpPage(value.items, writer, pace)
    if (writer.blocked) await catchUp(writer, pace)
    // A feed gives pages that are encoded already, and waits for its turn before each. It need not step aside as well.
    else if (!wasEncoded && pace.isDue()) await pace.stepAside()
  }
}

export async function pumpPage(items: readonly unknown[], writer: ItemWriter, pace: Pace): Promise<void> {
  for (let index = 0; index < items.length && !writer.ended; index++) {
    writer.add(items[index])
    if (writer.blocked) await catchUp(writer, pace)
    else if (pace.isDue()) await pace.stepAside()
  }
}

async function catchUp(writer: ItemWriter, pace: Pace): Promise<void> {
  await writer.drained()
  if (pace.isDueAfterWait()) await pace.stepAside()
}
