import { COMPLETED } from '../../lifecycle/ending.js'
import { findAttached } from './attach.js'
import { ValueAnswer } from './value.js'

/** For a DELETE with `attach`: cancels the stream that a key names, and has no value whether or not there was one. */
export class StopAnswer extends ValueAnswer {
  override async start(): Promise<void> {
    const { request } = this
    const found = await findAttached(request, this.work.ctx!)
    if (found) await request.endpoint.store.cancel(found.streamId)
    request.end(COMPLETED)
  }
}
