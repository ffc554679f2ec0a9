import { HttpError } from './http-error.js'

/** Thrown in place of an item that reports the failure of an upstream, such as a model. */
export class UpstreamError extends HttpError {
  constructor(message: string) {
    super(502, message)
  }
}
