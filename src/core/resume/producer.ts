import { AsyncResource } from 'node:async_hooks'
import { CLIENT_LEFT, isWhole, type End, type Ending } from '../lifecycle/ending.js'
import { runFinally } from '../lifecycle/finally.js'
import type { Reply } from '../wire/reply.js'
import type { Reporter } from '../lifecycle/reporter.js'
import type { StreamWriter } from '../wire/stream-writer.js'
import type { Verdict } from '../lifecycle/verdict.js'
import { RecordedError } from '../errors/recorded-error.js'
import type { Endpoint, Tenant } from '../mount/endpoint.js'
import type { Context } from '../lifecycle/context.js'
import type { RunOwner } from '../lifecycle/run.js'
import { startTimeout } from '../lifecycle/timeout.js'
import { Work, type WorkOwner } from '../lifecycle/work.js'
import { succeeds } from '../values.js'
import { cancelled, failureOf, lost } from './failures.js'
import { Recorder, type RecorderListener } from './recorder.js'
import { DONE, LOST, type Receipt } from '../store/store.js'

/** How a producer ended. */
export interface Result {
  readonly ending: Ending
  /** What readers are told, unless the stream is whole. */
  readonly verdict: Verdict | undefined
  /** Whether they will find the ending in the store. */
  readonly recorded: boolean
}

/**
 * Runs the source of a resumable stream, apart from any connection. It is to that source what a lifecycle is to any
 * other: it ends it once, runs `finally`, and keeps shutdown waiting meanwhile.
 */
export class Producer implements WorkOwner, RecorderListener, Tenant {
  place = 0
  readonly endpoint: Endpoint
  readonly reply: Reply
  readonly reporter: Reporter
  readonly work: Work
  readonly #request: RunOwner
  readonly #streamId: string
  readonly #recorder: Recorder
  readonly #scope = new AsyncResource('headgate')
  #ending: Ending | undefined
  #onEnding: (() => void) | undefined

  constructor(request: RunOwner, streamId: string, response: StreamWriter) {
    this.endpoint = request.endpoint
    this.reply = request.reply
    this.reporter = request.reporter
    this.#request = request
    this.#streamId = streamId
    this.#recorder = new Recorder(this.endpoint.mount.store, streamId, this.endpoint.route.output, response, this)
    this.work = new Work(this, this.#recorder, streamId)
  }

  /**
   * The whole life of the stream. Never rejects.
   *
   * @param created Settles when the store has the stream. Until then the source is not started.
   */
  async run(ctx: Context, created: Promise<void>, onResult: (result: Result) => void): Promise<void> {
    const { route, mount } = this.endpoint
    const startedAt = performance.now()
    mount.hold(this)
    const exists = await created.then(
      () => true,
      (error: Error) => (this.interrupt(error), false),
    )
    if (!this.#ending) await this.#produce(ctx).catch((error: Error) => this.interrupt(error))

    const own = this.#resultOf(this.#ending!)
    const stopping = this.work.stop(own.verdict?.told.message)
    const result = exists ? await this.#record(own) : own
    onResult(result)
    await stopping
    await runFinally(route, this.#summarize(result, startedAt), ctx, this.reporter)
    mount.release(this)
  }

  end(ending: Ending): void {
    this.#ending ??= ending
    this.#recorder.stop()
    this.#onEnding?.()
  }

  interrupt(error: Error): void {
    if (!this.#ending) this.end(this.#endingFor(error))
  }

  onReceipt({ ending, unreadMs }: Receipt): void {
    const { abandonAfterMs, pulseMs } = this.endpoint.route.resume!
    if (ending) return this.interrupt(failureOf(ending))
    // The last reader may have stayed for a pulse after it last said so.
    if (unreadMs > abandonAfterMs + pulseMs)
      this.interrupt(cancelled(`The stream had no reader for ${abandonAfterMs} ms`))
  }

  /** Not `SHUTTING_DOWN`, which tells a client to come back: there will be nothing more to come back for. */
  shutDown(): void {
    this.end({ outcome: 'failed', error: lost('The server that produced the stream has shut down') })
  }

  async #produce(ctx: Context): Promise<void> {
    const { route, limits, mount } = this.endpoint
    const askStore = () => this.#scope.runInAsyncScope(() => this.#recorder.flush())
    const unwatch = mount.store.watch(this.#streamId, (ended) => ended && askStore())
    const pulse = setInterval(askStore, route.resume!.pulseMs)
    const timeout = startTimeout(limits, this)
    await new Promise<void>((resolve) => {
      this.#onEnding = resolve
      this.work.start(ctx)
    })
    clearTimeout(timeout)
    clearInterval(pulse)
    unwatch()
  }

  /** Being cancelled is to a producer what a client that leaves is to a request: no fault of anyone's. */
  #endingFor(error: Error): Ending {
    if (error instanceof RecordedError) return { outcome: 'aborted', error }
    this.reporter.raised(error, this.work.phase)
    return { outcome: 'failed', error }
  }

  #resultOf(ending: Ending): Result {
    return { ending, verdict: isWhole(ending) ? undefined : this.#request.judge(ending.error), recorded: false }
  }

  async #record(own: Result): Promise<Result> {
    const stored = ({ verdict }: Result) => (verdict ? JSON.stringify(verdict.problem) : DONE)
    // A source that went well has still failed if its stream did not reach the store.
    const overruled = (error: Error) => (own.verdict ? own : this.#resultOf(this.#endingFor(error)))
    try {
      const earlier = await this.#recorder.close(stored(own))
      const result = earlier && earlier !== stored(own) ? overruled(failureOf(earlier)) : own
      return { ...result, recorded: earlier !== LOST }
    } catch (error) {
      const result = overruled(error as Error)
      // A store that is only full still takes an ending. One that is down will tell other readers `LOST`.
      return { ...result, recorded: await succeeds(this.#recorder.cut(stored(result))) }
    }
  }

  #summarize({ ending, verdict }: Result, startedAt: number): End {
    const { items, bytes } = this.#recorder
    const status = this.reply.sentStatus ?? (ending.outcome === 'aborted' ? CLIENT_LEFT : (verdict?.told.status ?? 200))
    return {
      route: this.endpoint.route.key,
      status,
      items,
      bytes,
      durationMs: performance.now() - startedAt,
      ...ending,
    }
  }
}
