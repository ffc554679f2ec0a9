import type { Problem } from '../errors/http-error.js'
import type { Offer } from '../gate/negotiate.js'
import { COMPLETED } from '../lifecycle/ending.js'
import { StreamJob } from '../lifecycle/stream-job.js'
import { StreamWriter } from '../wire/stream-writer.js'
import type { Answer, Call } from './answer.js'

/** What the answers that send a stream share, wherever their items come from. */
export abstract class StreamedAnswer implements Answer {
  protected readonly call: Call
  protected abstract readonly writer: StreamWriter

  constructor(call: Call) {
    this.call = call
  }

  /** Has the items written. It is not called for HEAD. */
  protected abstract flow(): Promise<void> | void

  get items(): number {
    return this.writer.items
  }

  get #isHead(): boolean {
    return this.call.request.exchange.request.method === 'HEAD'
  }

  start(): Promise<void> | void {
    return this.#isHead ? this.call.request.end(COMPLETED) : this.flow()
  }

  complete(): void {
    if (this.#isHead) this.writer.headOnly()
    else this.writer.complete()
  }

  fail(problem: Problem, retryMs: number | undefined): void {
    this.writer.fail(problem, retryMs)
  }

  stop(_because: string): void {
    this.writer.stop()
  }
}

/** Runs after `before`, and for HEAD too. It throws to refuse. */
export type PrepareWriter = (writer: StreamWriter, call: Call) => void

/** The items of the route's `stream`, straight from their source. */
export class StreamAnswer extends StreamedAnswer {
  protected readonly writer: StreamWriter
  readonly #prepare: PrepareWriter | undefined

  constructor(call: Call, offer: Offer, prepare: PrepareWriter | undefined) {
    super(call)
    const { request, reply, work } = call
    const { route, limits } = request.endpoint
    this.writer = work.writer = new StreamWriter(offer, route.item, limits, reply)
    this.#prepare = prepare
    work.job = new StreamJob(work, this.writer)
  }

  override start(): Promise<void> | void {
    try {
      this.#prepare?.(this.writer, this.call)
    } catch (error) {
      return this.call.request.refuse(error)
    }
    return super.start()
  }

  protected flow(): Promise<void> | void {
    const { work, request } = this.call
    work.runJob((ending) => request.end(ending))
  }
}
