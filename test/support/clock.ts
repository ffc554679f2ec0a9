import { onTestFinished, vi } from 'vitest'

/**
 * A source that has run for 2 ms steps aside, and what it has given is written. On a busy machine that can happen after
 * any item, so a test that depends on how items are grouped stops the clock.
 */
export function stopClock() {
  const clock = vi.spyOn(performance, 'now').mockReturnValue(0)
  onTestFinished(() => clock.mockRestore())
}
