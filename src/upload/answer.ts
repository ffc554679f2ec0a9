import { abortReason } from '../core/errors/abort.js'
import type { RawRequest } from '../core/exchange.js'
import { refusalByHeaders } from '../core/gate/body/receive.js'
import type { Lifecycle } from '../core/lifecycle/lifecycle.js'
import type { Call } from '../core/request/answer.js'
import { ValueAnswer } from '../core/request/value-answer.js'
import type { Reply } from '../core/wire/reply.js'
import type { SheetOf } from '../tables/sheet/sheet.js'
import { Intake } from './intake.js'
import { Items } from './items.js'
import { bodyTypeOf } from './media-type.js'
import { DEFAULT_UPLOAD_LIMIT, type UploadSettings } from './options.js'
import type { Incoming } from './reading.js'

/** The value of a `handler` whose body streams in. The handler is called once the first item has passed its checks. */
export class UploadAnswer extends ValueAnswer {
  readonly #intake: Intake
  readonly #items: Items

  /** Makes the items the `body` of the input. Throws the 413 or the 415 that the headers call for. */
  constructor(call: Call, upload: UploadSettings, sheetOf: SheetOf) {
    super(call)
    const { request, reply, work, input } = call
    this.#intake = intakeOf(request, reply)
    this.#items = new Items(upload, incomingOf(this.#intake, request.exchange.request, upload), () => sheetOf(work.ctx))
    input.body = this.#items.body
  }

  override async start(): Promise<void> {
    try {
      await this.#items.begin()
    } catch (error) {
      return this.call.request.refuse(error)
    }
    if (!this.call.request.hasEnded) await super.start()
  }

  stop(): void {
    stopReading(this.#intake, this.call.request)
  }
}

/** For an upload that the gate has refused. */
export function discardUpload(request: Lifecycle, reply: Reply): void {
  stopReading(intakeOf(request, reply), request)
}

/** Throws the 413 or the 415 that the headers call for. */
function incomingOf(intake: Intake, request: RawRequest, upload: UploadSettings): Incoming {
  const type = bodyTypeOf(request.headers['content-type'], upload)
  const refusal = refusalByHeaders(request, intake.limit)
  if (refusal) throw refusal
  if ('boundary' in type && intake.isDecoded) {
    throw new TypeError(
      "The app's own parser, such as multer, has read this upload's form; mount it on other paths only",
    )
  }
  return {
    type: intake.isDecoded ? { ...type, charset: 'utf-8' } : type,
    limit: intake.limit,
    closed: intake.signal,
    chunks: () => intake.chunks(),
    get stopped() {
      return intake.stopped
    },
  }
}

function intakeOf({ endpoint: { route, limits }, exchange }: Lifecycle, { connection }: Reply): Intake {
  const limit = route.definition.bodyLimit ?? DEFAULT_UPLOAD_LIMIT
  return new Intake(exchange, limit, limits.stallTimeoutMs, () => connection.stall())
}

function stopReading(intake: Intake, { endpoint }: Lifecycle): void {
  intake.stop(abortReason('The request ended before its upload had been read'), endpoint.discarding)
}
