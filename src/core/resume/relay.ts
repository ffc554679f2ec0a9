import { sleep } from '../deadline.js'
import { RecordedError } from '../errors/recorded-error.js'
import type { Exchange } from '../exchange.js'
import type { Offer } from '../gate/negotiate.js'
import type { Ending } from '../lifecycle/ending.js'
import type { Endpoint } from '../lifecycle/lifecycle.js'
import type { Reporter } from '../lifecycle/reporter.js'
import { Work } from '../lifecycle/work.js'
import { UNCHECKED } from '../output/output-schema.js'
import type { Phase } from '../route/end.js'
import { Pace } from '../source/pace.js'
import { pumpPage } from '../source/pump.js'
import { DONE } from '../store/store.js'
import type { Connection } from '../wire/connection.js'
import type { Reply } from '../wire/reply.js'
import { StreamWriter } from '../wire/stream-writer.js'
import { cancelled, failureOf, gone, lost } from './failures.js'
import { newStreamId, numbered, parseCursor, STREAM_ID_HEADER } from './ids.js'
import { Producer } from './producer.js'
import { Reader } from './reader.js'
import { Recorder } from './recorder.js'
import type { Tap } from './tap.js'
import type { Target } from './target.js'

/**
 * Writes the response of a resumable route from the store. A request with no `Last-Event-ID` first starts the
 * producer, and for as long as it stays it speaks for that producer, in its response and in its closing line.
 */
export class Relay {
  phase: Phase = 'setup'
  readonly writer: StreamWriter
  /** What stands behind `ctx`. Only that of a first request is ever started. */
  readonly work: Work
  /**
   * - `following`: it is reading the store.
   * - `caughtUp`: it has read up to the ending, and waits for its producer's word on it.
   * - `spoken`: the request has ended, and its closing line tells how the stream did.
   * - `left`: the request has ended without that, so the producer needs a line of its own.
   */
  #state: 'following' | 'caughtUp' | 'spoken' | 'left' = 'following'
  readonly #endpoint: Endpoint
  readonly #exchange: Exchange
  #target: Target | undefined
  readonly #recorder: Recorder | undefined
  #producer: Producer | undefined
  /** How the producer has ended. */
  #produced: Ending | undefined
  #reader: Reader | Tap | undefined
  #onEnd: ((ending: Ending) => void) | undefined

  constructor(
    endpoint: Endpoint,
    exchange: Exchange,
    reporter: Reporter,
    reply: Reply,
    connection: Connection,
    offer: Offer,
    lastEventId: string | undefined,
  ) {
    const { route, limits, store, background } = endpoint
    const isFirst = lastEventId === undefined && !route.attach
    const streamId = isFirst ? newStreamId() : parseCursor(lastEventId ?? '')?.streamId
    const format = numbered(offer.format, () => this.#target!.cursor!)
    this.#endpoint = endpoint
    this.#exchange = exchange
    this.writer = new StreamWriter({ ...offer, format }, UNCHECKED, limits, reply, connection)
    if (isFirst) this.#recorder = new Recorder(store, streamId!, offer.format, route.item, this.writer)
    this.work = new Work(route, background, reporter, reply, this.#recorder ?? this.writer)
    this.work.streamId = streamId
  }

  get isFirst(): boolean {
    return this.#recorder !== undefined
  }

  get #isOver(): boolean {
    return this.#state === 'spoken' || this.#state === 'left'
  }

  start(target: Target, onEnd: (ending: Ending) => void): void {
    this.#onEnd = onEnd
    this.#target = target
    this.work.streamId = target.cursor!.streamId
    this.#follow(target).catch((error: Error) => this.#fail(error))
  }

  /** The request has ended. */
  stop(because: string): void {
    if (this.#state !== 'spoken') this.#state = 'left'
    this.#reader?.close()
    if (this.#produced) this.#onProduced(this.#produced)
    // A client that was never given an id cannot come back, unless it can find the stream by its name.
    else if (!this.writer.hasFlowed && this.#target?.name === undefined) this.#producer?.interrupt(cancelled(because))
  }

  async #follow(target: Target): Promise<void> {
    const { route, store } = this.#endpoint
    const { work, writer } = this
    work.reply.setHeader(STREAM_ID_HEADER, work.streamId!)
    if (this.#recorder) {
      this.#reader = this.#recorder.tap
      const onProduced = (ending: Ending) => this.#onProduced(ending)
      this.#producer = new Producer(this.#endpoint, this.#exchange, work, this.#recorder, target, onProduced)
      // If this fails, the producer says so.
      if (!(await this.#producer.created) || this.#isOver) return
    }

    const reader = this.#reader ?? new Reader(store, target.cursor!, target.scopes, route.resume!.pulseMs)
    this.#reader = reader
    const pace = new Pace()
    while (!this.#isOver) {
      const page = (await reader.read()) ?? (await this.#readAfterLag(reader))
      if (!page) return this.#onMissing()
      this.phase = 'stream'
      if (!this.isFirst) writer.open()
      await pumpPage(page.events, writer, pace)
      if (page.ending) return this.#onCaughtUp(page.ending)
      await reader.changed()
    }
  }

  /** A client that comes straight back may have an id that the store has yet to get. */
  async #readAfterLag(reader: Reader | Tap): ReturnType<Reader['read']> {
    const { lagMs } = this.writer.format.resume!
    if (!lagMs || this.phase === 'stream') return undefined
    await sleep(2 * lagMs)
    return this.#isOver ? undefined : reader.read()
  }

  #onMissing(): void {
    if (this.#isOver) return
    if (this.isFirst || this.phase === 'stream') this.#fail(lost())
    else this.#onEnd!({ outcome: 'refused', error: gone() })
  }

  #onCaughtUp(stored: string): void {
    if (this.#isOver) return
    this.#state = 'caughtUp'
    if (this.#produced) return this.#speak(this.#produced)
    if (this.isFirst) return
    if (stored === DONE) this.#speak({ outcome: 'completed' })
    else this.#fail(failureOf(stored))
  }

  #onProduced(ending: Ending): void {
    this.#produced = ending
    if (this.#state === 'left') this.work.reporter.outlived(ending, this.work.sent)
    else if (this.#state === 'caughtUp') this.#speak(ending)
    else if (this.#state === 'following') this.#finishFollowing(ending)
  }

  #finishFollowing(ending: Ending): void {
    const { tap } = this.#recorder!
    tap?.end()
    // Otherwise the rest is still to be read, up to the ending.
    const isAllSaid = !this.#producer!.isRecorded && !(tap && this.phase === 'stream')
    if (isAllSaid) this.#speak(ending)
  }

  #speak(ending: Ending): void {
    try {
      if (!ending.told) this.writer.finish()
    } catch (error) {
      return this.#fail(error as Error)
    }
    this.#state = 'spoken'
    this.#onEnd!(ending.told ? { ...ending, outcome: 'failed' } : ending)
  }

  /** The client is told that the stream has failed, and will not come back. So its producer may as well stop. */
  #fail(error: Error): void {
    if (this.#isOver) return
    // One line is enough for one outage. But a failure that the producer had before still needs its own.
    this.#state = this.#produced?.told ? 'left' : 'spoken'
    this.#producer?.end({ outcome: 'failed', error })
    if (!(error instanceof RecordedError)) this.work.reporter.raised(error, this.phase)
    this.#onEnd!({ outcome: 'failed', error })
  }
}
