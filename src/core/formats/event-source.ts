import type { RawRequest } from '../exchange.js'
import type { Format } from './format.js'
import { END_ID } from './markers.js'

/** Any error status stops an `EventSource` for good, so one that should come back is answered with an event. */

/** The HTML standard has it send exactly this. headgate's client, which can wait out a 503, asks for more. */
export function isEventSource({ method, headers }: RawRequest): boolean {
  return method === 'GET' && headers.accept === 'text/event-stream'
}

export function servesEventSource(formats: readonly Format[] = []): boolean {
  return formats.some(({ endId }) => endId === END_ID)
}
