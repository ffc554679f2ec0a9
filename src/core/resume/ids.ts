import { randomBytes } from 'node:crypto'
import type { Format } from '../formats/format.js'
import { failureEvent, sse } from '../formats/sse.js'

export const STREAM_ID_HEADER = 'headgate-stream-id'

/** What an event id says: a stream, and how many of its events the client has. */
export interface Cursor {
  readonly streamId: string
  readonly position: number
}

export function newCursor(): Cursor {
  return { streamId: randomBytes(16).toString('base64url'), position: 0 }
}

export function parseCursor(eventId: string): Cursor | undefined {
  const match = /^([\w-]{22})\.(0|[1-9]\d{0,14})$/.exec(eventId)
  return match ? { streamId: match[1]!, position: Number(match[2]) } : undefined
}

/** SSE whose items are stored events. It begins with an id alone, so that a client can resume before the first item. */
export function numbered({ streamId, position }: Cursor): Format {
  return {
    ...sse,
    encoder(items) {
      let last = position
      return {
        ...sse.encoder(items),
        start: () => `id: ${streamId}.${last}\n\n`,
        item: (event) => `id: ${streamId}.${++last}\n${event as string}\n\n`,
        // The source will not run again, so there is nothing to retry for.
        fail: (problem) => failureEvent(problem),
      }
    },
  }
}
