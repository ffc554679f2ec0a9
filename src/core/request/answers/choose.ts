import type { Input } from '../../gate/gate.js'
import type { Lifecycle } from '../../lifecycle/lifecycle.js'
import type { Reply } from '../../wire/reply.js'
import type { Admission } from '../admission.js'
import type { Answer } from './answer.js'
import { AttachAnswer } from './attach.js'
import { ProduceAnswer } from './produce.js'
import { ResumeAnswer } from './resume.js'
import { StopAnswer } from './stop.js'
import { StreamAnswer } from './stream.js'
import { UploadAnswer } from './upload.js'
import { ValueAnswer } from './value.js'

/** The one place that tells the kinds of answer apart. Only a response that is to be a stream has an `offer`. */
export function chooseAnswer(
  request: Lifecycle,
  reply: Reply,
  input: Input,
  { offer, lastEventId }: Admission,
): Answer {
  const { route } = request.endpoint
  if (route.upload) return new UploadAnswer(request, reply, input)
  if (!offer) return route.attach ? new StopAnswer(request, reply) : new ValueAnswer(request, reply)
  if (route.attach) return new AttachAnswer(request, reply, offer, lastEventId)
  if (!route.resume || !offer.format.resume) return new StreamAnswer(request, reply, offer)
  if (lastEventId === undefined) return new ProduceAnswer(request, reply, offer)
  return new ResumeAnswer(request, reply, offer, lastEventId)
}
