import { logError } from '../core/errors/log-error.js'
import { SharedBatch, type SharedItem } from './shared.js'
import type { FeedHost } from '../core/lifecycle/feed-host.js'
import { Checkpoint, Reset } from '../core/source/items.js'
import { synchronous } from '../core/synchronous.js'
import type { Channels } from './channels.js'
import { toId } from './ids.js'
import { carryOver, isBehind, Follower, type Place } from './follower.js'
import { snapshotAfterReset } from './snapshot.js'

export const ASYNC_WHERE = 'where() must be synchronous, since it runs for each reader of each event'

/** The options of `follow`, checked. */
export interface Following {
  readonly keys: readonly string[]
  readonly where: ((item: unknown) => unknown) | undefined
  readonly snapshot: (() => unknown) | undefined
}

/** One reader's feed: every event once and in order, and a reset wherever that cannot be. It ends only with the signal. */
export function follow(channels: Channels, host: FeedHost, following: Following): AsyncGenerator {
  const feed: AsyncGenerator = eventsOf(channels, host, following, (page) => host.sendAtOnce(feed, page))
  return feed
}

async function* eventsOf(
  channels: Channels,
  host: FeedHost,
  { keys, where, snapshot }: Following,
  sendAtOnce: (page: SharedBatch) => boolean,
): AsyncGenerator {
  const { signal } = host
  signal.throwIfAborted()
  const follower = new Follower(channels, keys, signal, (error) => {
    logError(host.log, 'warn', error, {}, 'a feed is waiting for its store')
  })
  const hasOwnPart = where !== undefined || keys.length > 1
  const shortcut = hasOwnPart ? undefined : shortcutFor(follower.places[0]!, sendAtOnce)
  let onFallenBehind: (() => void) | undefined
  try {
    host.enter()
    signal.throwIfAborted()
    const id = host.lastEventId
    if (id === undefined) await follower.startNow()
    let mustReset = id === undefined ? snapshot !== undefined : !(await follower.startAt(id))

    for (let wasLive = id !== undefined; ; mustReset = wasLive = true) {
      if (mustReset && snapshot) yield* startAgain(channels, host, { keys, snapshot }, follower, wasLive)
      else if (mustReset) follower.skipToHead()
      yield mustReset && !snapshot ? new Reset(follower.id) : new Checkpoint(follower.id)
      host.open()

      // Not a generator of its own, which would cost each delivery several promises more.
      for (let hasGap = false; !hasGap;) {
        if (!signal.aborted) await follower.turn(shortcut)
        signal.throwIfAborted()
        for (const place of follower.places) {
          if (hasGap || !isBehind(place)) continue
          if (place.epoch !== place.channel.head!.epoch) {
            hasGap = !carryOver(place)
            if (!hasGap) yield new Checkpoint(follower.id)
            continue
          }
          const page = place.channel.pageAfter(place.offset)
          if (!page) {
            hasGap = !(await follower.load(place))
            if (hasGap) (onFallenBehind ??= channels.resets.forReader(host))()
          } else if (hasOwnPart) yield* ownPartOf(page, follower, place, where)
          else yield wholeOf(page, place)
        }
      }
    }
  } finally {
    follower.close()
    host.leave()
  }
}

/** Waits for its turn, takes the reader's place only then, and gives a reset and the snapshot. */
async function* startAgain(
  channels: Channels,
  host: FeedHost,
  { keys, snapshot }: { keys: readonly string[]; snapshot: () => unknown },
  follower: Follower,
  wasLive: boolean,
): AsyncGenerator {
  // A page that has been live would otherwise stop for good, at the very time when the database is busiest.
  host.inviteBack(wasLive)
  const endTurn = await channels.snapshots.enter(keys, host)
  let isWhole = false
  try {
    host.signal.throwIfAborted()
    follower.skipToHead()
    yield* snapshotAfterReset(snapshot, host.signal)
    isWhole = true
  } finally {
    endTurn(isWhole)
  }
  host.inviteBack(false)
}

/** Most turns of most readers are one write of bytes that are ready. This makes it with no promise, if it can. */
function shortcutFor(place: Place, sendAtOnce: (page: SharedBatch) => boolean): () => boolean {
  return () => {
    const page = place.epoch === place.channel.head!.epoch && place.channel.pageAfter(place.offset)
    if (!page || !sendAtOnce(page)) return false
    wholeOf(page, place)
    return true
  }
}

function wholeOf(page: SharedBatch, place: Place): SharedBatch {
  place.offset = page.shared.at(-1)!.offset
  return page
}

/** For a reader with a filter or several keys, whose events or ids are not those of others. */
function* ownPartOf(
  page: SharedBatch,
  follower: Follower,
  place: Place,
  where: Following['where'],
): Generator<SharedBatch | Checkpoint> {
  const kept: SharedItem[] = []
  try {
    for (const item of page.shared) {
      if (!where || synchronous(where(item.value), ASYNC_WHERE)) kept.push(item)
      place.offset = item.offset
    }
  } finally {
    // What came before an event that `where` throws for is still sent.
    yield kept.length === 0 ? new Checkpoint(follower.id) : new SharedBatch(kept, idsOf(kept, follower, place))
  }
}

/** The last event has the reader's new place as its id, which spares a checkpoint for those that were left out after it. */
function idsOf(kept: readonly SharedItem[], follower: Follower, place: Place): (item: SharedItem) => string {
  const positions = follower.places.map(({ epoch, offset }) => ({ epoch, offset }))
  const index = follower.places.indexOf(place)
  const { epoch } = place
  return (item) => toId(item === kept.at(-1) ? positions : positions.with(index, { epoch, offset: item.offset }))
}
