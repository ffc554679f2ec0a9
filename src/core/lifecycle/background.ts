import type { Task } from '../route/context.js'
import { isThenable, kindOf } from '../values.js'
import type { Reporter } from './reporter.js'

/** The tasks that the requests of one mount have left running. */
export class Background {
  readonly #running = new Map<Promise<void>, Reporter>()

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

  abandon(): void {
    for (const reporter of this.#running.values()) reporter.warn('a background task was still running at shutdown')
  }
}

async function perform(task: Task): Promise<void> {
  await (typeof task === 'function' ? task() : task)
}
