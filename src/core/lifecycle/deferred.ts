import { CLEANUP_WAIT_MS, waitAtMost } from '../deadline.js'
import { isThenable } from '../values.js'
import type { Reporter } from './reporter.js'

export const DEFERRED = 'a deferred function'

/** What a route has given to `ctx.defer`. */
export class Deferred {
  readonly #reporter: Reporter
  readonly #stack: (() => unknown)[] = []

  constructor(reporter: Reporter) {
    this.#reporter = reporter
  }

  add(cleanUp: () => unknown): void {
    this.#stack.push(cleanUp)
  }

  /** Runs each, the last first. Gives a promise, which never rejects, only if there is something to wait for. */
  run(): Promise<void> | undefined {
    for (let cleanUp = this.#stack.pop(); cleanUp; cleanUp = this.#stack.pop()) {
      const running = runCleanUp(cleanUp, DEFERRED, this.#reporter)
      if (running) return running.then(() => this.run())
    }
    return undefined
  }
}

/** Logs what `cleanUp` throws. Gives a promise, which never rejects or takes long, only if there is something to wait for. */
export function runCleanUp(cleanUp: () => unknown, name: string, reporter: Reporter): Promise<void> | undefined {
  const failed = (error: unknown) => reporter.lateError(error, 'cleanup', `${name} failed`)
  try {
    const result = cleanUp()
    if (!isThenable(result)) return undefined
    return waitAtMost(result.then(undefined, failed), CLEANUP_WAIT_MS).then((isDone) => {
      if (!isDone) reporter.warn(`${name} was still running after ${CLEANUP_WAIT_MS} ms`)
    })
  } catch (error) {
    failed(error)
    return undefined
  }
}
