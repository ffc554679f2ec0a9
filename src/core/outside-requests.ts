import { AsyncResource } from 'node:async_hooks'

const atStartUp = new AsyncResource('headgate')

/**
 * Starts something that serves many requests. Left in the async context of the one that happened to start it, it would
 * keep that request in memory, and put its own work in that request's trace.
 */
export function outsideRequests<Result>(start: () => Result): Result {
  return atStartUp.runInAsyncScope(start)
}
