import { COMPLETED } from '../../lifecycle/ending.js'
import { gone } from '../../resume/failures.js'
import { findByKey } from '../../resume/scope.js'
import { waitUntilOver } from '../../resume/turns.js'
import { ResumeAnswer } from './resume.js'

/** For a GET with `attach`: the stream that a key names, from its start or from `Last-Event-ID`, or else a 204. */
export class AttachAnswer extends ResumeAnswer {
  #hasNothing = false

  override complete(): void {
    if (this.#hasNothing) this.reply.sendStop()
    else super.complete()
  }

  protected override async flow(): Promise<void> {
    const { request, cursor } = this
    const ctx = this.work.ctx!
    const found = await findByKey(request, ctx)

    // A client that has read a part would take "nothing to follow" for the end.
    if (ctx.lastEventId !== undefined) {
      const isOfFound = found !== undefined && cursor?.streamId === found.streamId
      return isOfFound ? this.replay(cursor, [found.scope]) : request.refuse(gone())
    }
    // A page has loaded an answer that has ended with its history.
    if (found && (!found.hasEnded || request.endpoint.route.attach!.replayEnded)) {
      return this.replay({ streamId: found.streamId, position: 0 }, [found.scope])
    }
    // So whoever loads the history after this 204 finds what the run has saved.
    if (found) await waitUntilOver(request.endpoint.store, found.streamId)
    this.#hasNothing = true
    request.end(COMPLETED)
  }
}
