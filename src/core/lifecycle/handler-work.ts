import type { Context } from '../route/context.js'
import { Work } from './work.js'

/** A route's `handler`, whose value goes to the reply. */
export class HandlerWork extends Work {
  get format(): string {
    return 'json'
  }

  get sent(): number {
    return 0
  }

  protected async perform(ctx: Context): Promise<void> {
    this.goOnWith(await this.endpoint.route.handler!(ctx))
  }

  protected goOnWith(value: unknown): boolean {
    if (!this.isStopped) this.reply.setValue(value)
    return true
  }
}
