import { onTestFinished, vi } from 'vitest'
import { CLEANUP_WAIT_MS } from '../../src/core/deadline.js'

/**
 * A source that has run for 2 ms steps aside, and what it has given is written. On a busy machine that can happen after
 * any item, so a test that depends on how items are grouped stops the clock.
 */
export function stopClock() {
  const clock = vi.spyOn(performance, 'now').mockReturnValue(0)
  onTestFinished(() => clock.mockRestore())
}

/** Shortens headgate's wait for what will never let go. time-limits.test.ts sits through the real one. */
export function hurryCleanUp() {
  const { setTimeout } = globalThis
  const timers = vi
    .spyOn(globalThis, 'setTimeout')
    .mockImplementation((run, ms, ...args) => setTimeout(run, ms === CLEANUP_WAIT_MS ? 100 : ms, ...args))
  onTestFinished(() => timers.mockRestore())
}
