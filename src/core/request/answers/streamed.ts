import type { Problem } from '../../errors/http-error.js'
import { COMPLETED } from '../../lifecycle/ending.js'
import type { StreamWriter } from '../../wire/stream-writer.js'
import { Answer } from './answer.js'

/** What the kinds that send a stream share, wherever their items come from. */
export abstract class StreamedAnswer extends Answer {
  protected abstract readonly writer: StreamWriter

  /** Has the items written. It is not called for HEAD. */
  protected abstract flow(): Promise<void> | void

  override get items(): number {
    return this.writer.items
  }

  get #isHead(): boolean {
    return this.request.exchange.request.method === 'HEAD'
  }

  start(): Promise<void> | void {
    return this.#isHead ? this.request.end(COMPLETED) : this.flow()
  }

  complete(): void {
    if (this.#isHead) this.writer.headOnly()
    else this.writer.complete()
  }

  override fail(problem: Problem, retryMs: number | undefined): void {
    this.writer.fail(problem, retryMs)
  }

  override stop(_because: string): void {
    this.writer.stop()
  }
}
