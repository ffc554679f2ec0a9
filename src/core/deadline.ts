/** How long headgate waits for the user's code to let go, and again for `finally`, before it logs that and goes on. */
export const CLEANUP_WAIT_MS = 2000

/** Code that outlives its request may still use what it has deferred. After this long it is taken to hang for good. */
export const LINGER_MS = 30_000

export const DAY_MS = 86_400_000

/** The longest delay that a timer can hold. Node runs a longer one at once. */
export const MAX_DELAY_MS = 2 ** 31 - 1

/** Resolves to whether `pending` settled within `ms`. Leaves no timer behind. */
export function waitAtMost(pending: PromiseLike<unknown>, ms: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, Math.min(ms, MAX_DELAY_MS), false)
    const settled = () => {
      clearTimeout(timer)
      resolve(true)
    }
    pending.then(settled, settled)
  })
}

/** Waits, or rejects with the signal's own reason. The client uses it too, so it needs no Node module. */
export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted()
    const timer = setTimeout(() => {
      signal?.removeEventListener('abort', abort)
      resolve()
    }, ms)
    function abort(): void {
      clearTimeout(timer)
      reject(signal!.reason)
    }
    signal?.addEventListener('abort', abort, { once: true })
  })
}

/** From `ms` to three times that, so that readers who were sent away together do not return together. */
export function spread(ms: number): number {
  return Math.round(ms * (1 + 2 * Math.random()))
}

/** Takes up to half off a wait, so that those who failed together do not come back together. */
export function jittered(ms: number): number {
  return ms * (0.5 + Math.random() / 2)
}

/** Adds up to half to a wait that was asked for, so that those who were given the same one do not come back together. */
export function atLeast(ms: number): number {
  return Math.min(Math.round(ms * (1 + Math.random() / 2)), MAX_DELAY_MS)
}
