import { performance } from 'node:perf_hooks'
import { ReplayedError, RoutineError } from '../core/errors/kinds.js'
import { CLIENT_LEFT, type Ending } from '../core/lifecycle/ending.js'
import { Lifecycle } from '../core/lifecycle/lifecycle.js'
import type { Work } from '../core/lifecycle/work.js'
import type { Call } from '../core/request/answer.js'
import type { End } from '../core/route/end.js'
import { succeeds } from '../core/values.js'
import { DONE, LOST, type Receipt } from '../stores/store.js'
import { alreadyRunning, cancelled, failureOf, isAlreadyRunning, lost } from './failures.js'
import type { Recorder } from './recorder.js'
import type { Target } from './scope.js'
import type { Streams, Turns } from './streams.js'
import { mayFollow, stopAndWait } from './turns.js'

/** A name outlives the last word of its producer by as much as a stream does, and is renewed well within that. */
const NAME_SLACK_MS = 20_000
const RENEW_NAME_MS = 5000
/** How many other requests may take the name just before this one does, before it gives up. */
const MAX_RIVALS = 16

/** How a producer has ended, once it has told the store. */
export interface Produced {
  readonly ending: Ending
  /** Whether readers will find the ending in the store. */
  readonly isRecorded: boolean
}

/** The lifecycle of a resumable stream's source. It runs apart from any connection, and ends in the store. */
export class Producer extends Lifecycle {
  /** Resolves to whether the store has taken the stream, and keeps it. Until it has, the source is not started. */
  readonly created: Promise<boolean>
  /** Never rejects. `result` is set by then. */
  readonly ended: Promise<Produced>
  /** Resolves after the route's `finally`. */
  readonly over: Promise<void>
  result: Produced | undefined
  declare protected work: Work
  readonly #streams: Streams
  readonly #recorder: Recorder
  readonly #target: Target
  #onEnded!: (result: Produced) => void
  #onOver!: () => void
  #pulse: NodeJS.Timeout | undefined
  #renewal: NodeJS.Timeout | undefined
  #unwatch: (() => void) | undefined

  constructor({ request, work }: Call, streams: Streams, recorder: Recorder, target: Target) {
    super(request.endpoint, request.exchange, work.reporter)
    this.work = work
    this.#streams = streams
    this.#recorder = recorder
    this.#target = target
    this.ended = new Promise((resolve) => (this.#onEnded = resolve))
    this.over = new Promise((resolve) => (this.#onOver = resolve))
    this.created = this.#create()
  }

  get isNamed(): boolean {
    return this.#target.name !== undefined
  }

  /** Not `SHUTTING_DOWN`, which tells a client to come back: there will be nothing more to come back for. */
  shutDown(): void {
    this.end({ outcome: 'failed', error: lost('The server that produced the stream has shut down') })
  }

  override end(ending: Ending): void {
    this.scope.runInAsyncScope(() => super.end(ending))
  }

  async #create(): Promise<boolean> {
    const { store, options, turns } = this.#streams
    let exists = false
    try {
      await store.create(this.work.streamId!, this.#target.scope, options.retainMs)
      exists = true
      await (turns && this.isNamed ? this.#claim(turns) : this.#name(NAME_SLACK_MS, false))
      if (!this.ending) this.#produce()
    } catch (error) {
      // The constructor must have returned before anything ends.
      await Promise.resolve()
      if (isAlreadyRunning(error)) return this.#turnAway(error)
      this.interrupt(error as Error)
    }
    return exists
  }

  /** Nothing leads to this stream, so it would only take up room. */
  async #turnAway(error: unknown): Promise<false> {
    this.refuse(error)
    await this.discard()
    return false
  }

  /** For a run that a limiter has refused, and that is over. It leaves no trace, or refusals would fill the store. */
  async withdraw(): Promise<void> {
    const { name } = this.#target
    if (name && this.#streams.names?.unname) await succeeds(this.#streams.names.unname(name, this.work.streamId!))
    await this.discard()
  }

  /** For a stream that nobody can find. Should this fail, the stream expires. */
  async discard(): Promise<void> {
    const { store } = this.#streams
    const streamId = this.work.streamId!
    await succeeds(store.discard?.(streamId) ?? store.cancel(streamId))
  }

  /**
   * Takes the name, and then waits until the run that had it is over. In that order, so that a `DELETE` or a newer request
   * meanwhile finds this run.
   */
  async #claim(turns: Turns): Promise<void> {
    const { store, options } = this.#streams
    const stream = { streamId: this.work.streamId!, scope: this.#target.scope }
    let previous: string | undefined
    for (let rivals = 0; ; rivals++) {
      if (this.ending) return
      const holder = await turns.claims.claim(this.#target.name!, stream, options.retainMs + NAME_SLACK_MS, previous)
      if (holder === undefined) break
      if (rivals === MAX_RIVALS || !(await mayFollow(turns, holder))) throw alreadyRunning()
      previous = holder
    }
    if (previous === undefined) return
    await stopAndWait(store, previous)
    // This run may have been stopped in its turn.
    const { ending } = await store.append(stream.streamId, { position: 0, count: 0, events: '' })
    if (ending) throw failureOf(ending)
  }

  async #name(slackMs: number, isRenewal: boolean): Promise<void> {
    const { names, options } = this.#streams
    const { name, scope } = this.#target
    const stream = { streamId: this.work.streamId!, scope }
    if (name) await names?.name(name, stream, options.retainMs + slackMs, isRenewal)
  }

  /** A run that fails before its first item, as with a 409 for a double submit, must not hide the one before it. */
  async #giveNameBack(): Promise<void> {
    const { name } = this.#target
    const neverBegan = ['failed', 'refused'].includes(this.ending!.outcome) && !this.#recorder.hasBegun
    // Under `whenRunning`, the run before is over, and the next must wait for this one's `finally`.
    if (name && neverBegan && !this.#streams.turns) await this.#streams.names?.unname?.(name, this.work.streamId!)
  }

  #produce(): void {
    const { store, options } = this.#streams
    const askStore = () => this.scope.runInAsyncScope(() => this.#recorder.flush())
    this.#recorder.start(
      (receipt) => this.#onReceipt(receipt),
      (error) => this.interrupt(error),
    )
    this.#unwatch = store.watch(this.work.streamId!, (ended) => {
      // Through its name, a stream can be cancelled before the store has begun to listen.
      if (ended ?? this.isNamed) askStore()
    })
    this.#pulse = setInterval(askStore, options.pulseMs)
    if (this.isNamed) this.#renewal = setInterval(() => succeeds(this.#name(NAME_SLACK_MS, true)), RENEW_NAME_MS)
    this.startClock()
    // A feed ends as soon as shutdown begins.
    this.work.runJob((ending) => (ending.error instanceof RoutineError ? this.shutDown() : this.end(ending)))
  }

  #onReceipt({ ending, unreadMs }: Receipt): void {
    const { abandonAfterMs, pulseMs } = this.#streams.options
    if (ending) return this.interrupt(failureOf(ending))
    // A response that reads from the tap is a reader of which the store knows nothing.
    const { tap } = this.#recorder
    const untappedMs = tap ? performance.now() - (tap.closedAt ?? performance.now()) : Infinity
    // The last reader may have stayed for a pulse after it last said so.
    if (Math.min(unreadMs, untappedMs) > abandonAfterMs + pulseMs)
      this.interrupt(cancelled(`The stream had no reader for ${abandonAfterMs} ms`))
  }

  /** Being cancelled is to a producer what a client that leaves is to a request: no fault of anyone's. */
  protected override failure(error: unknown): Ending {
    return error instanceof ReplayedError ? { outcome: 'aborted', error } : super.failure(error)
  }

  protected settle(ending: Ending): Ending {
    return this.withErrorResponse(ending)
  }

  protected get isDelivered(): boolean {
    return this.result !== undefined
  }

  protected deliver(ending: Ending): void {
    this.#recorder.stop()
    clearInterval(this.#pulse)
    clearInterval(this.#renewal)
    this.#unwatch?.()
    void this.#record(ending).then((result) => {
      this.result = result
      this.#onEnded(result)
      this.conclude()
    })
  }

  async #record(decided: Ending): Promise<Produced> {
    if (!(await this.created)) return { ending: decided, isRecorded: false }
    await succeeds(this.#giveNameBack())
    // A source that went well has still failed if its stream did not reach the store.
    const failedBy = (error: unknown) => (decided.errorResponse ? decided : this.settle(this.failure(error)))
    try {
      const earlier = await this.#recorder.close(toStored(decided))
      await succeeds(this.#name(0, true))
      const ending = earlier && earlier !== toStored(decided) ? failedBy(failureOf(earlier)) : decided
      return { ending, isRecorded: earlier !== LOST }
    } catch (error) {
      const ending = failedBy(error)
      // A store that is only full still takes an ending. One that is down will tell other readers `LOST`.
      return { ending, isRecorded: await succeeds(this.#recorder.cut(toStored(ending))) }
    }
  }

  /** A `DELETE`, or the next run of its key, may be waiting for this. */
  protected report(): Promise<unknown> | undefined {
    const { lateFinally } = this.work
    if (!lateFinally) return this.#sayOver()
    this.work.background(lateFinally.then(() => this.#sayOver()))
    return undefined
  }

  #sayOver(): Promise<unknown> | undefined {
    const { store } = this.#streams
    this.#onOver()
    const isAwaited = this.isNamed && this.result!.isRecorded
    return isAwaited && store.settle ? succeeds(store.settle(this.work.streamId!)) : undefined
  }

  protected summarize(): End {
    const { ending } = this.result!
    const unsent = ending.outcome === 'aborted' ? CLIENT_LEFT : (ending.errorResponse?.error.status ?? 200)
    return this.toEnd(ending, this.work.reply.sentStatus ?? unsent, this.#recorder.items, this.#recorder.bytes)
  }
}

function toStored({ errorResponse }: Ending): string {
  return errorResponse ? JSON.stringify(errorResponse.problem) : DONE
}
