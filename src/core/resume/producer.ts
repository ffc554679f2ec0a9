import { performance } from 'node:perf_hooks'
import type { Exchange } from '../exchange.js'
import { RecordedError } from '../errors/recorded-error.js'
import { CLIENT_LEFT, type Ending } from '../lifecycle/ending.js'
import type { Endpoint } from '../lifecycle/endpoint.js'
import { Lifecycle } from '../lifecycle/lifecycle.js'
import type { Work } from '../lifecycle/work.js'
import type { End } from '../route/end.js'
import type { WhenRunning } from '../route/resumable.js'
import { DONE, LOST, type Receipt } from '../store/store.js'
import { succeeds } from '../values.js'
import { alreadyRunning, cancelled, failureOf, isAlreadyRunning, lost } from './failures.js'
import type { Recorder } from './recorder.js'
import type { Target } from './scope.js'
import { mayFollow, stopAndWait } from './turns.js'

/** A name outlives the last word of its producer by as much as a stream does, and is renewed well within that. */
const NAME_SLACK_MS = 20_000
const RENEW_NAME_MS = 5000
/** How many other requests may take the name just before this one does, before it gives up. */
const MAX_RIVALS = 16

/** The lifecycle of a resumable stream's source. It runs apart from any connection, and ends in the store. */
export class Producer extends Lifecycle {
  /** Resolves to whether the store has taken the stream. Until it has, the source is not started. */
  readonly created: Promise<boolean>
  /** Set once the ending is settled: whether readers will find it in the store. */
  isRecorded: boolean | undefined
  declare protected work: Work
  readonly #recorder: Recorder
  readonly #target: Target
  readonly #onEnded: (ending: Ending) => void
  #pulse: NodeJS.Timeout | undefined
  #renewal: NodeJS.Timeout | undefined
  #unwatch: (() => void) | undefined

  constructor(
    endpoint: Endpoint,
    exchange: Exchange,
    work: Work,
    recorder: Recorder,
    target: Target,
    onEnded: (ending: Ending) => void,
  ) {
    super(endpoint, exchange, work.reporter)
    this.work = work
    this.#recorder = recorder
    this.#onEnded = onEnded
    this.#target = target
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
    const { route, store } = this.endpoint
    let exists = false
    try {
      await store.create(this.work.streamId!, this.#target.scope, route.resume!.retainMs)
      exists = true
      const { whenRunning } = route.resume!
      await (whenRunning && this.isNamed ? this.#claim(whenRunning) : this.#name(NAME_SLACK_MS, false))
      if (!this.ending) this.#produce()
    } catch (error) {
      // The constructor must have returned before anything ends.
      await Promise.resolve()
      if (isAlreadyRunning(error)) this.refuse(error)
      else this.interrupt(error as Error)
    }
    return exists
  }

  /**
   * Takes the name, and then waits until the run that had it is over. In that order, so that a `DELETE` or a newer request
   * meanwhile finds this run.
   */
  async #claim(whenRunning: WhenRunning): Promise<void> {
    const { route, store } = this.endpoint
    const stream = { streamId: this.work.streamId!, scope: this.#target.scope }
    let previous: string | undefined
    for (let rivals = 0; ; rivals++) {
      if (this.ending) return
      const holder = await store.claim!(this.#target.name!, stream, route.resume!.retainMs + NAME_SLACK_MS, previous)
      if (holder === undefined) break
      if (rivals === MAX_RIVALS || !(await mayFollow(store, holder, whenRunning))) throw alreadyRunning()
      previous = holder
    }
    if (previous === undefined) return
    await stopAndWait(store, previous)
    // This run may have been stopped in its turn.
    const { ending } = await store.append(stream.streamId, { position: 0, count: 0, events: '' })
    if (ending) throw failureOf(ending)
  }

  async #name(slackMs: number, isRenewal: boolean): Promise<void> {
    const { route, store } = this.endpoint
    const { name, scope } = this.#target
    const stream = { streamId: this.work.streamId!, scope }
    if (name) await store.name!(name, stream, route.resume!.retainMs + slackMs, isRenewal)
  }

  /** A run that fails before its first item, as with a 409 for a double submit, must not hide the one before it. */
  async #giveNameBack(): Promise<void> {
    const { name } = this.#target
    const neverBegan = this.ending!.outcome === 'failed' && !this.#recorder.hasBegun
    // Under `whenRunning`, the run before is over, and the next must wait for this one's `finally`.
    if (name && neverBegan && !this.endpoint.route.resume!.whenRunning)
      await this.endpoint.store.unname?.(name, this.work.streamId!)
  }

  #produce(): void {
    const { route, store } = this.endpoint
    const askStore = () => this.scope.runInAsyncScope(() => this.#recorder.flush())
    this.#recorder.start(
      (receipt) => this.#onReceipt(receipt),
      (error) => this.interrupt(error),
    )
    this.#unwatch = store.watch(this.work.streamId!, (ended) => {
      // Through its name, a stream can be cancelled before the store has begun to listen.
      if (ended ?? this.isNamed) askStore()
    })
    this.#pulse = setInterval(askStore, route.resume!.pulseMs)
    if (this.isNamed) this.#renewal = setInterval(() => succeeds(this.#name(NAME_SLACK_MS, true)), RENEW_NAME_MS)
    this.startClock()
    this.work.start((ending) => this.end(ending))
  }

  #onReceipt({ ending, unreadMs }: Receipt): void {
    const { abandonAfterMs, pulseMs } = this.endpoint.route.resume!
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
    return error instanceof RecordedError ? { outcome: 'aborted', error } : super.failure(error)
  }

  protected get isDelivered(): boolean {
    return this.isRecorded !== undefined
  }

  protected deliver(ending: Ending): void {
    this.#recorder.stop()
    clearInterval(this.#pulse)
    clearInterval(this.#renewal)
    this.#unwatch?.()
    this.ending = this.judged(ending)
    void this.#record().then((isRecorded) => {
      this.isRecorded = isRecorded
      this.#onEnded(this.ending!)
      this.conclude()
    })
  }

  async #record(): Promise<boolean> {
    if (!(await this.created)) return false
    await succeeds(this.#giveNameBack())
    try {
      const earlier = await this.#recorder.close(this.#stored())
      await succeeds(this.#name(0, true))
      if (earlier && earlier !== this.#stored()) this.#overrule(failureOf(earlier))
      return earlier !== LOST
    } catch (error) {
      this.#overrule(error)
      // A store that is only full still takes an ending. One that is down will tell other readers `LOST`.
      return succeeds(this.#recorder.cut(this.#stored()))
    }
  }

  #stored(): string {
    const { told } = this.ending!
    return told ? JSON.stringify(told.problem) : DONE
  }

  /** A source that went well has still failed if its stream did not reach the store. */
  #overrule(error: unknown): void {
    if (!this.ending!.told) this.ending = this.judged(this.failure(error))
  }

  /** A `DELETE`, or the next run of its key, may be waiting for this. */
  protected report(): Promise<unknown> | undefined {
    const { store } = this.endpoint
    return this.isNamed && this.isRecorded && store.settle ? succeeds(store.settle(this.work.streamId!)) : undefined
  }

  protected summarize(): End {
    const ending = this.ending!
    const unsent = ending.outcome === 'aborted' ? CLIENT_LEFT : (ending.told?.error.status ?? 200)
    return this.toEnd(ending, this.work.reply.sentStatus ?? unsent, this.#recorder.items, this.#recorder.bytes)
  }
}
