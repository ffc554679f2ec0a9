import type { Job } from '../lifecycle/job.js'
import type { Context } from '../route/context.js'
import type { Answer, Call } from './answer.js'

/** The value of the route's `handler`. */
export class ValueAnswer implements Answer, Job {
  protected readonly call: Call

  constructor(call: Call) {
    this.call = call
    call.work.job = this
  }

  start(): Promise<void> | void {
    const { work, request } = this.call
    work.runJob((ending) => request.end(ending))
  }

  async perform(ctx: Context): Promise<void> {
    this.goOnWith(await this.call.request.endpoint.route.handler!(ctx))
  }

  goOnWith(value: unknown): boolean {
    if (!this.call.work.isStopped) this.call.reply.setValue(value)
    return true
  }

  complete(): void {
    this.call.reply.sendValue()
  }
}
