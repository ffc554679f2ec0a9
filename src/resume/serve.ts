import type { Answer, AnsweringRoute, Call } from '../core/request/answer.js'
import type { PrepareWriter } from '../core/request/stream-answer.js'
import type { Context } from '../core/route/context.js'
import { AttachAnswer } from './answers/attach.js'
import { InTurnAnswer } from './answers/in-turn.js'
import { ProduceAnswer } from './answers/produce.js'
import { ResumeAnswer } from './answers/resume.js'
import { stopAnswer } from './answers/stop.js'
import { gone } from './failures.js'
import { isStored, isUnstoredSse } from './format.js'
import type { Streams } from './streams.js'

/** What a route with `resumable` or `attach` does differently, once its mount has given it a store. */
export function servedFrom(
  streams: Streams,
  route: AnsweringRoute,
  prepare: PrepareWriter | undefined,
): Pick<AnsweringRoute, 'answer' | 'check' | 'takesIdParam'> {
  const unstored = route.formats?.filter(isUnstoredSse).map(({ name }) => name) ?? []

  function answer(call: Call): Answer {
    const { offer, lastEventId } = call
    if (streams.attach) return offer ? new AttachAnswer(call, offer, streams) : stopAnswer(call, streams)
    if (!offer) return route.answer(call)
    if (!isStored(offer.format))
      return streams.turns ? new InTurnAnswer(call, offer, prepare, streams) : route.answer(call)
    return lastEventId === undefined ? new ProduceAnswer(call, offer, streams) : new ResumeAnswer(call, offer, streams)
  }

  function check(ctx: Context): void {
    if (ctx.lastEventId !== undefined && unstored.includes(ctx.format)) throw gone()
    route.check?.(ctx)
  }

  return { answer, check, takesIdParam: route.formats !== undefined }
}
