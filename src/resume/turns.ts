import { performance } from 'node:perf_hooks'
import { sleep } from '../core/deadline.js'
import { SETTLE_MS, type Store } from '../stores/store.js'
import type { Turns } from './streams.js'

/** How one run of a key gives way to the next. */

const POLL_MS = 25

/** Cancels a stream, and resolves when its source has let go and its `finally` has run, or they have had their time. */
export async function stopAndWait(store: Store, streamId: string): Promise<void> {
  await store.cancel(streamId)
  await waitUntilOver(store, streamId)
}

/** Whether a new run may take the key of this stream. */
export async function mayFollow({ whenRunning, claims }: Turns, streamId: string): Promise<boolean> {
  return whenRunning === 'replace' || (await claims.progressOf(streamId)) !== 'running'
}

/** For a stream that has ended. */
export async function waitUntilOver(store: Store, streamId: string): Promise<void> {
  if (!store.progressOf) return
  const deadline = performance.now() + SETTLE_MS
  while ((await store.progressOf(streamId)) !== 'over' && performance.now() < deadline) await sleep(POLL_MS)
}
