import { isObject } from '../values.js'

/** Whether `error` is how Node, `fetch` or an `AbortSignal` says that it was told to stop. */
export function isAbort(error: unknown): boolean {
  return isObject(error) && error.name === 'AbortError'
}

/** A reason for `AbortController.abort` that every library takes for an abort. */
export function abortReason(message: string): Error {
  return new DOMException(message, 'AbortError')
}

/** Looser than `isAbort`, for when an abort is known to have happened: SDKs wrap it, or have a class of their own. */
export function reportsAbort(error: unknown): boolean {
  if (!isObject(error)) return false
  return (
    isAbort(error) ||
    isAbort(error.cause) ||
    /(Abort|Cancell?ed)Error$/.test(`${String(error.constructor?.name)}`) ||
    error.code === 'ERR_CANCELED'
  )
}
