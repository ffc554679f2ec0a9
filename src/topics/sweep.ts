import { setImmediate } from 'node:timers/promises'
import { outsideRequests } from '../core/outside-requests.js'

/**
 * Gives the readers of all topics their turns. A write costs much the same whatever its size, so a reader that has its
 * turn takes all that it lacks. Events that arrive during a sweep thus ride together, and the busier the process is, the
 * fewer writes each event needs.
 */

/** Their writes take a few milliseconds, after which other requests are served. */
const READERS_AT_ONCE = 64

let queue: (() => void)[] = []
let isSweeping = false

export function awaitTurn(wake: () => void): void {
  queue.push(wake)
  if (isSweeping) return
  isSweeping = true
  void outsideRequests(sweep)
}

async function sweep(): Promise<void> {
  await setImmediate()
  while (queue.length > 0) {
    const round = queue
    queue = []
    for (let start = 0; start < round.length; start += READERS_AT_ONCE) {
      for (const wake of round.slice(start, start + READERS_AT_ONCE)) wake()
      await setImmediate()
    }
  }
  isSweeping = false
}
