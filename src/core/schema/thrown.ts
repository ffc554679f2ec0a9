import { ArgumentError, HttpError } from '../errors/http-error.js'
import { NotSynchronousError } from '../synchronous.js'

/** What the caller is told of an error in the user's decoding. Its message may quote the value, or the server's insides. */
export function describeThrown(error: unknown): string {
  if (error instanceof NotSynchronousError) throw error
  if (error instanceof ArgumentError) return error.detail
  return error instanceof HttpError ? error.message : 'could not be decoded'
}
