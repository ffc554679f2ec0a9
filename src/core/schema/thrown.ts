import { fault, type Fault } from '../errors/fault.js'
import { ArgumentError, HttpError } from '../errors/http-error.js'
import { NotSynchronousError } from '../synchronous.js'

export const UNDECODED = fault('invalid', 'could not be decoded')

/** What the caller is told of an error in the user's decoding. Its message may quote the value, or the server's insides. */
export function describeThrown(error: unknown): Fault {
  if (error instanceof NotSynchronousError) throw error
  if (error instanceof ArgumentError) return fault('invalid', error.detail)
  return error instanceof HttpError ? fault('invalid', error.message) : UNDECODED
}
