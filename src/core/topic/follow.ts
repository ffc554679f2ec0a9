import { logError } from '../errors/log-error.js'
import { Run, type SharedItem } from '../formats/shared.js'
import { LAST_EVENT_ID_PARAM, queryOf } from '../gate/gate.js'
import type { StreamWork } from '../lifecycle/stream-work.js'
import { Checkpoint, Reset } from '../source/items.js'
import { synchronous } from '../synchronous.js'
import type { Channels } from './channels.js'
import { toId } from './ids.js'
import { isBehind, Reader, type Place } from './reader.js'
import { snapshotAfterReset } from './snapshot.js'

export const ASYNC_WHERE = 'where() must be synchronous, since it runs for each reader of each event'

/** The options of `follow`, checked. */
export interface Following {
  readonly keys: readonly string[]
  readonly where: ((item: unknown) => unknown) | undefined
  readonly snapshot: (() => unknown) | undefined
}

/** One reader's feed: every event once and in order, and a reset wherever that cannot be. It ends only with the signal. */
export function follow(channels: Channels, work: StreamWork, following: Following): AsyncGenerator {
  const feed: AsyncGenerator = eventsOf(channels, work, following, (run) => work.sendAtOnce(feed, run))
  return feed
}

async function* eventsOf(
  channels: Channels,
  work: StreamWork,
  { keys, where, snapshot }: Following,
  sendAtOnce: (run: Run) => boolean,
): AsyncGenerator {
  const { signal } = work
  signal.throwIfAborted()
  const reader = new Reader(channels, keys, signal, (error) => {
    logError(work.reporter.log, 'warn', error, {}, 'a feed is waiting for its store')
  })
  const hasOwnPart = where !== undefined || keys.length > 1
  const shortcut = hasOwnPart ? undefined : shortcutFor(reader.places[0]!, sendAtOnce)
  try {
    work.countFeed(1)
    signal.throwIfAborted()
    const id = lastEventIdOf(work)
    if (id === undefined) await reader.startNow()
    let mustReset = id === undefined ? snapshot !== undefined : !(await reader.startAt(id))

    for (; ; mustReset = true) {
      if (mustReset) reader.skipToHead()
      if (mustReset && snapshot) yield* snapshotAfterReset(snapshot, signal)
      yield mustReset && !snapshot ? new Reset(reader.id) : new Checkpoint(reader.id)
      work.open()

      // Not a generator of its own, which would cost each delivery several promises more.
      for (let hasGap = false; !hasGap;) {
        if (!signal.aborted) await reader.turn(shortcut)
        signal.throwIfAborted()
        for (const place of reader.places) {
          if (hasGap || !isBehind(place)) continue
          hasGap = place.epoch !== place.channel.head!.epoch
          if (hasGap) continue
          const run = place.channel.runAfter(place.offset)
          if (!run) hasGap = !(await reader.load(place))
          else if (hasOwnPart) yield* ownPartOf(run, reader, place, where)
          else yield wholeOf(run, place)
        }
      }
    }
  } finally {
    reader.close()
    work.countFeed(-1)
  }
}

/** The header wins: an `EventSource` keeps its URL, and moves that on. Whatever is sent, the worst is a reset. */
function lastEventIdOf({ ctx, reply }: StreamWork): string | undefined {
  const inQuery = () => new URLSearchParams(queryOf(reply.exchange)).getAll(LAST_EVENT_ID_PARAM).join()
  return ctx!.lastEventId ?? (inQuery() || undefined)
}

/** Most turns of most readers are one write of bytes that are ready. This makes it with no promise, if it can. */
function shortcutFor(place: Place, sendAtOnce: (run: Run) => boolean): () => boolean {
  return () => {
    const run = place.epoch === place.channel.head!.epoch && place.channel.runAfter(place.offset)
    if (!run || !sendAtOnce(run)) return false
    wholeOf(run, place)
    return true
  }
}

function wholeOf(run: Run, place: Place): Run {
  place.offset = run.shared.at(-1)!.offset
  return run
}

/** For a reader with a filter or several keys, whose events or ids are not those of others. */
function* ownPartOf(run: Run, reader: Reader, place: Place, where: Following['where']): Generator<Run | Checkpoint> {
  const kept: SharedItem[] = []
  try {
    for (const item of run.shared) {
      if (!where || synchronous(where(item.value), ASYNC_WHERE)) kept.push(item)
      place.offset = item.offset
    }
  } finally {
    // What came before an event that `where` throws for is still sent.
    yield kept.length === 0 ? new Checkpoint(reader.id) : new Run(kept, idsOf(kept, reader, place))
  }
}

/** The last event has the reader's new place as its id, which spares a checkpoint for those that were left out after it. */
function idsOf(kept: readonly SharedItem[], reader: Reader, place: Place): (item: SharedItem) => string {
  const positions = reader.places.map(({ epoch, offset }) => ({ epoch, offset }))
  const index = reader.places.indexOf(place)
  const { epoch } = place
  return (item) => toId(item === kept.at(-1) ? positions : positions.with(index, { epoch, offset: item.offset }))
}
