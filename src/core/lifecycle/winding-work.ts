import { reportsAbort } from '../errors/abort.js'
import { UpstreamError } from '../errors/upstream-error.js'
import { itemOf } from '../formats/frames.js'
import type { ItemWriter } from '../source/pump.js'
import { WindingSource } from '../source/winding-source.js'
import type { Reply } from '../wire/reply.js'
import type { Endpoint } from './endpoint.js'
import type { Reporter } from './reporter.js'
import { StreamWork } from './stream-work.js'

/** The work of a `stream` whose items go to this writer. */
export function streamWorkFor(endpoint: Endpoint, reporter: Reporter, reply: Reply, writer: ItemWriter): StreamWork {
  return new (writer.format.windDown ? WindingWork : StreamWork)(endpoint, reporter, reply, writer)
}

/** For a format with `windDown`. Before it closes a source, it gives that the chance to reach its own end. */
class WindingWork extends StreamWork {
  /** Set once the source has yielded its upstream's failure. It is then on its way to its end. */
  #hasToldFailure = false
  /** An abort that waits for that end, since the source would take it for the cause. */
  #heldAbort: string | undefined

  protected override sourceOf(given: unknown, origin: string): WindingSource {
    return new WindingSource(given, origin, (yielded) => this.writer.format.windDown!.isLast(itemOf(yielded)))
  }

  protected override async drain(given: unknown, origin: string): Promise<void> {
    try {
      await super.drain(given, origin)
    } catch (error) {
      this.#hasToldFailure = error instanceof UpstreamError && !this.isStopped
      throw error
    }
  }

  protected override abort(because: string): void {
    if (this.#hasToldFailure) this.#heldAbort = because
    else super.abort(because)
  }

  protected override async close(source: WindingSource): Promise<unknown> {
    const { isUnderWay } = source
    await source.lookBack()
    if (isUnderWay && this.#hasToldFailure) await this.#readOn(source, false)
    this.#hasToldFailure = false
    if (this.#heldAbort !== undefined) this.abort(this.#heldAbort)
    // For `catch`, the response goes on. But the source stops only through its signal.
    const wasCalledOff = !this.isStopped && isUnderWay && !(await source.isOver()) && this.replaceSignal()
    if (isUnderWay && (wasCalledOff || this.hasSignalled || source.isAtLast)) await this.#readOn(source, true)
    return source.close()
  }

  async #readOn(source: WindingSource, waitsForEnd: boolean): Promise<void> {
    try {
      await source.readOn(waitsForEnd)
    } catch (error) {
      if (!reportsAbort(error)) this.cleanupFailed(error)
    }
  }
}
