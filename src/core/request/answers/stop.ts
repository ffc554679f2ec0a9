import { COMPLETED } from '../../lifecycle/ending.js'
import { findByKey } from '../../resume/scope.js'
import { stopAndWait } from '../../resume/turns.js'
import { ValueAnswer } from './value.js'

/** For a DELETE with `attach`: stops the stream that a key names, if there is one, and answers once that has ended. */
export class StopAnswer extends ValueAnswer {
  override async start(): Promise<void> {
    const { request } = this
    const found = await findByKey(request, this.work.ctx!)
    if (found) await stopAndWait(request.endpoint.store, found.streamId)
    request.end(COMPLETED)
  }
}
