import type { Offer } from '../../core/gate/negotiate.js'
import type { Call } from '../../core/request/answer.js'
import { StreamAnswer, type PrepareWriter } from '../../core/request/stream-answer.js'
import { alreadyRunning } from '../failures.js'
import { findByKey } from '../scope.js'
import type { Streams } from '../streams.js'
import { mayFollow, stopAndWait } from '../turns.js'

/** For a format that is not stored. It cannot hold a key, but under `whenRunning` it heeds a stream that does. */
export class InTurnAnswer extends StreamAnswer {
  readonly #streams: Streams

  constructor(call: Call, offer: Offer, prepare: PrepareWriter | undefined, streams: Streams) {
    super(call, offer, prepare)
    this.#streams = streams
  }

  protected override async flow(): Promise<void> {
    const { request } = this.call
    const { store, turns } = this.#streams
    const found = turns && (await findByKey(this.#streams, this.call))
    if (found) {
      if (!(await mayFollow(turns, found.streamId))) return request.refuse(alreadyRunning())
      await stopAndWait(store, found.streamId)
    }
    if (!request.hasEnded) await super.flow()
  }
}
