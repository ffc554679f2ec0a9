import { COMPLETED } from '../../core/lifecycle/ending.js'
import { gone } from '../failures.js'
import { findByKey } from '../scope.js'
import { waitUntilOver } from '../turns.js'
import { ResumeAnswer } from './resume.js'

/** For a GET with `attach`: the stream that a key names, from its start or from `Last-Event-ID`, or else a 204. */
export class AttachAnswer extends ResumeAnswer {
  #hasNothing = false

  override complete(): void {
    if (this.#hasNothing) this.call.reply.sendStop()
    else super.complete()
  }

  protected override async flow(): Promise<void> {
    const { call, streams, cursor } = this
    const { request } = call
    const found = await findByKey(streams, call)

    // A client that has read a part would take "nothing to follow" for the end.
    if (call.lastEventId !== undefined) {
      const isOfFound = found !== undefined && cursor?.streamId === found.streamId
      return isOfFound ? this.replay(cursor, [found.scope]) : request.refuse(gone())
    }
    // A page has loaded an answer that has ended with its history.
    if (found && (!found.hasEnded || streams.attach?.replayEnded)) {
      return this.replay({ streamId: found.streamId, position: 0 }, [found.scope])
    }
    // So whoever loads the history after this 204 finds what the run has saved.
    if (found) await waitUntilOver(streams.store, found.streamId)
    this.#hasNothing = true
    request.end(COMPLETED)
  }
}
