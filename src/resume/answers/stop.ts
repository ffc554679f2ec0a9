import { COMPLETED } from '../../core/lifecycle/ending.js'
import type { Answer, Call } from '../../core/request/answer.js'
import { findByKey } from '../scope.js'
import type { Streams } from '../streams.js'
import { stopAndWait } from '../turns.js'

/** For a DELETE with `attach`: stops the stream that a key names, if there is one, and answers once that has ended. */
export function stopAnswer(call: Call, streams: Streams): Answer {
  return {
    async start() {
      const found = await findByKey(streams, call)
      if (found) await stopAndWait(streams.store, found.streamId)
      call.request.end(COMPLETED)
    },
    complete: () => call.reply.sendValue(),
  }
}
