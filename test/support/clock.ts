import { onTestFinished, vi } from 'vitest'
import { CLEANUP_WAIT_MS, LINGER_MS } from '../../src/core/deadline.js'

/**
 * Once the streams of a turn have run for 1 ms, a source steps aside, and what it has given is written. On a busy machine that can happen after
 * any item, so a test that depends on how items are grouped stops the clock.
 */
export function stopClock() {
  const clock = vi.spyOn(performance, 'now').mockReturnValue(0)
  onTestFinished(() => clock.mockRestore())
}

const HURRIED = new Map([
  [CLEANUP_WAIT_MS, 100],
  [LINGER_MS - CLEANUP_WAIT_MS, 1500],
])

/** Shortens headgate's waits for what will never let go. time-limits.test.ts sits through the real one. */
export function hurryCleanUp() {
  const { setTimeout } = globalThis
  const timers = vi
    .spyOn(globalThis, 'setTimeout')
    .mockImplementation((run, ms, ...args) => setTimeout(run, HURRIED.get(ms) ?? ms, ...args))
  onTestFinished(() => timers.mockRestore())
}
