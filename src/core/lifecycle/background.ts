import { CLEANUP_WAIT_MS, LINGER_MS } from '../deadline.js'
import type { Task } from '../route/context.js'
import { isThenable, kindOf } from '../values.js'
import type { Reporter } from './reporter.js'

/** The tasks that the requests of one mount have left running. */
export class Background {
  readonly #running = new Map<Promise<void>, Reporter>()
  /** Each ends a wait for code that has outlived its request. */
  readonly #lingering = new Set<() => void>()

  run(task: Task, reporter: Reporter): void {
    if (typeof task !== 'function' && !isThenable(task)) {
      throw new TypeError(`ctx.background() needs a promise or a function, not ${kindOf(task)}`)
    }
    const running: Promise<void> = perform(task)
      .catch((error: unknown) => reporter.lateError(error, 'background', 'background task failed'))
      .finally(() => this.#running.delete(running))
    this.#running.set(running, reporter)
  }

  /** Resolves when no task is left, counting those that others start meanwhile. */
  async finished(): Promise<void> {
    while (this.#running.size > 0) await Promise.all(this.#running.keys())
  }

  /** Waits on for code that has had its time to let go, but not for ever, and keeps no process alive. */
  linger(pending: Promise<unknown>): Promise<void> {
    return new Promise((resolve) => {
      const end = () => {
        clearTimeout(timer)
        this.#lingering.delete(end)
        resolve()
      }
      const timer = setTimeout(end, LINGER_MS - CLEANUP_WAIT_MS).unref()
      this.#lingering.add(end)
      pending.then(end, end)
    })
  }

  /** Says whether there was any such wait. */
  stopLingering(): boolean {
    const hasAny = this.#lingering.size > 0
    for (const end of this.#lingering) end()
    return hasAny
  }

  abandon(): void {
    for (const reporter of this.#running.values()) reporter.warn('a background task was still running at shutdown')
  }
}

async function perform(task: Task): Promise<void> {
  await (typeof task === 'function' ? task() : task)
}
