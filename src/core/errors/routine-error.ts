import { HttpError } from './http-error.js'

/** Ends a response in the ordinary course of things, as a deploy ends a feed. It is no error to the log or to a trace. */
export class RoutineError extends HttpError {
  constructor({ status, message, code }: HttpError) {
    super(status, message, { code })
  }
}
