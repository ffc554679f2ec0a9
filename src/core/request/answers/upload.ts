import { abortReason } from '../../errors/abort.js'
import type { Input } from '../../gate/gate.js'
import type { Lifecycle } from '../../lifecycle/lifecycle.js'
import { Intake } from '../../upload/intake.js'
import { Items } from '../../upload/items.js'
import { DEFAULT_UPLOAD_LIMIT } from '../../upload/upload.js'
import type { Reply } from '../../wire/reply.js'
import { ValueAnswer } from './value.js'

/** The value of a `handler` whose body streams in. The handler is called once the first item has passed its checks. */
export class UploadAnswer extends ValueAnswer {
  readonly #intake: Intake
  readonly #items: Items

  /** Makes the items the `body` of `input`. Throws the 413 or the 415 that the headers call for. */
  constructor(request: Lifecycle, reply: Reply, input: Input) {
    super(request, reply)
    this.#intake = intakeOf(request, reply)
    const { upload, sheet } = request.endpoint.route
    this.#items = new Items(upload!, this.#intake, request.exchange.request, () => sheet(this.work.ctx!))
    input.body = this.#items.body
  }

  override async start(): Promise<void> {
    try {
      await this.#items.ready()
    } catch (error) {
      return this.request.refuse(error)
    }
    if (!this.request.hasEnded) this.runWork()
  }

  override stop(): void {
    stopReading(this.#intake, this.request)
  }
}

/** For an upload that the gate has refused. Many senders read no answer until they have written all. */
export function discardUpload(request: Lifecycle, reply: Reply): void {
  stopReading(intakeOf(request, reply), request)
}

function intakeOf({ endpoint: { route, limits }, exchange }: Lifecycle, { connection }: Reply): Intake {
  const limit = route.definition.bodyLimit ?? DEFAULT_UPLOAD_LIMIT
  return new Intake(exchange, limit, limits.stallTimeoutMs, () => connection.stall())
}

function stopReading(intake: Intake, { endpoint }: Lifecycle): void {
  intake.stop(abortReason('The request ended before its upload had been read'), endpoint.discarding)
}
