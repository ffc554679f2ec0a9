import { HandlerWork } from '../../lifecycle/handler-work.js'
import { Answer } from './answer.js'

/** The value of the route's `handler`. */
export class ValueAnswer extends Answer {
  readonly work = new HandlerWork(this.request.endpoint, this.request.reporter, this.reply)

  start(): Promise<void> | void {
    this.runWork()
  }

  complete(): void {
    this.reply.sendValue()
  }
}
