import type { Phase } from '../lifecycle/ending.js'
import { StreamWriter } from '../wire/stream-writer.js'
import { RecordedError } from '../errors/recorded-error.js'
import type { Offer } from '../gate/negotiate.js'
import { UNCHECKED } from '../output/output-schema.js'
import type { Context, ContextHost } from '../lifecycle/context.js'
import { Pace } from '../source/pace.js'
import { pumpPage } from '../source/pump.js'
import type { Run, RunOwner } from '../lifecycle/run.js'
import { Work } from '../lifecycle/work.js'
import { succeeds } from '../values.js'
import { cancelled, failureOf, gone, lost } from './failures.js'
import { newCursor, numbered, parseCursor, STREAM_ID_HEADER, type Cursor } from './ids.js'
import { Producer, type Result } from './producer.js'
import { Reader } from './reader.js'
import { scopesOf } from './scope.js'
import { DONE, type StoredEnding } from '../store/store.js'

/**
 * Serves an SSE request of a resumable route from the store. A request with no `Last-Event-ID` first starts the
 * producer, and for as long as it stays it speaks for that producer, in its response and in its closing line.
 */
export class Relay implements Run {
  phase: Phase = 'setup'
  readonly host: ContextHost
  readonly writer: StreamWriter
  readonly #owner: RunOwner
  /** Missing if the client's id is malformed. */
  readonly #cursor: Cursor | undefined
  readonly #producer: Producer | undefined
  /** The work behind `ctx`, unless a producer runs it. It has nothing to stop but its signal. */
  #unstarted: Work | undefined
  #reader: Reader | undefined
  #result: Result | undefined
  /** Set when this request has read up to the ending, and only waits for its producer's word on it. */
  #caughtUp = false
  #stopped = false
  /** Whether this request's own closing line tells how the producer ended. */
  #spoke = false

  constructor(owner: RunOwner, { contentType }: Offer, lastEventId: string | undefined) {
    const cursor = (this.#cursor = lastEventId === undefined ? newCursor() : parseCursor(lastEventId))
    const offer = { contentType, format: numbered(cursor ?? newCursor()) }
    this.#owner = owner
    this.writer = new StreamWriter(offer, UNCHECKED, owner)
    if (lastEventId === undefined) this.#producer = new Producer(owner, cursor!.streamId, this.writer)
    this.host = this.#unstarted = this.#producer?.work ?? new Work(owner, this.writer, cursor?.streamId)
  }

  start(ctx: Context): void {
    this.#serve(ctx).catch((error: Error) => this.#fail(error))
  }

  stop(because: string | undefined): undefined {
    this.#stopped = true
    this.#reader?.close()
    void this.#unstarted?.stop(because)
    // A client that was never given an id cannot come back.
    if (!this.writer.hasFlowed) this.#producer?.interrupt(cancelled(because))
    if (this.#result) this.#reportAlone(this.#result)
  }

  async #serve(ctx: Context): Promise<void> {
    const owner = this.#owner
    const { route, mount } = owner.endpoint
    const resume = route.resume!
    if (!this.#cursor) return owner.refuse(gone())
    const { streamId } = this.#cursor
    owner.reply.setHeader(STREAM_ID_HEADER, streamId)
    const scopes = scopesOf(route, owner.exchange, await resume.owner?.(ctx))
    if (this.#stopped) return
    owner.liftTimeout()

    if (this.#producer) {
      const created = mount.store.create(streamId, scopes[0]!, resume.retainMs)
      owner.handOverFinally()
      this.#unstarted = undefined
      void this.#producer.run(ctx, created, (result) => this.#onResult(result))
      // If this fails, the producer says so.
      if (!(await succeeds(created)) || this.#stopped) return
    }
    this.#reader = new Reader(mount.store, this.#cursor, scopes, resume.pulseMs)
    await this.#follow(this.#reader)
  }

  async #follow(reader: Reader): Promise<void> {
    const { writer } = this
    const pace = new Pace()
    while (!this.#stopped) {
      const page = await reader.read()
      if (!page) return this.#producer || this.phase === 'stream' ? this.#fail(lost()) : this.#owner.refuse(gone())
      this.phase = 'stream'
      if (!this.#producer) writer.open()
      await pumpPage(page.events, writer, pace)
      if (page.ending) return this.#onEnding(page.ending)
      await reader.changed()
    }
  }

  #onEnding(ending: StoredEnding): void {
    this.#caughtUp = true
    if (this.#stopped) return
    if (this.#result) this.#speak(this.#result)
    else if (!this.#producer) this.#replay(ending)
  }

  #replay(ending: StoredEnding): void {
    if (ending !== DONE) return this.#fail(failureOf(ending))
    this.writer.finish()
    this.#owner.end({ outcome: 'completed' })
  }

  #onResult(result: Result): void {
    this.#result = result
    if (this.#stopped) this.#reportAlone(result)
    else if (this.#caughtUp || !result.recorded) this.#speak(result)
  }

  #speak({ ending, verdict }: Result): void {
    this.#spoke = true
    if (!verdict) this.writer.finish()
    this.#owner.end(verdict ? { outcome: 'failed', error: ending.error } : ending, verdict)
  }

  /** The client is told that the stream has failed, and will not come back. So its producer may as well stop. */
  #fail(error: Error): void {
    if (this.#stopped) return
    // One line is enough for one outage. But a failure that the producer had before still needs its own.
    this.#spoke = !this.#result?.verdict
    this.#producer?.end({ outcome: 'failed', error })
    if (error instanceof RecordedError) this.#owner.end({ outcome: 'failed', error })
    else this.#owner.interrupt(error)
  }

  #reportAlone({ ending }: Result): void {
    if (!this.#spoke) this.#owner.reporter.outlived(ending)
  }
}
