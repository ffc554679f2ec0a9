import { createHash, randomBytes } from 'node:crypto'
import type { Format } from '../formats/format.js'
import { sse } from '../formats/sse.js'
import { isObject, kindOf } from '../values.js'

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

/** The path's parameters count, since it is by them that an app decides who may ask. Hashed, to store no user's id. */
export function scopeOf(route: string, params: Readonly<Record<string, string>>, owner: unknown): string {
  if (isObject(owner)) throw new TypeError(`resumable.owner() must give a string or a number, not ${kindOf(owner)}`)
  const parts = [route, Object.values(params), String((owner as string | undefined) ?? '')]
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64url')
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
      }
    },
  }
}
