import { randomBytes } from 'node:crypto'
import type { ResumableFormat } from './format.js'

export const STREAM_ID_HEADER = 'headgate-stream-id'

/** What an event id says: a stream, and how many of its events the client has. */
export interface Cursor {
  readonly streamId: string
  readonly position: number
}

export function newStreamId(): string {
  return randomBytes(16).toString('base64url')
}

export function parseCursor(eventId: string): Cursor | undefined {
  const match = /^([\w-]{22})\.(0|[1-9]\d{0,14})$/.exec(eventId)
  return match ? { streamId: match[1]!, position: Number(match[2]) } : undefined
}

/**
 * A format whose items are the stored events of `format`, each of which is given its id.
 *
 * @param wasTurnedAway Whether the run was refused before it began, and so may be asked for again.
 */
export function numbered(format: ResumableFormat, cursor: () => Cursor, wasTurnedAway: () => boolean): ResumableFormat {
  const resume = format.resume!
  // A resumable stream's source does not end with its response.
  const { reconnect: _reconnect, ...kept } = format
  return {
    ...kept,
    heartbeat: resume.heartbeat ?? format.heartbeat,
    encoder(items) {
      const own = format.encoder(items)
      const { streamId, position } = cursor()
      const show = own.relay?.(position)
      let last = position
      return {
        start: () => resume.begin(`${streamId}.${last}`) + Buffer.from(own.start?.() ?? '').toString(),
        item(stored) {
          show?.(stored as string)
          return resume.event(`${streamId}.${++last}`, `${stored as string}\n\n`)
        },
        end: () => own.end?.() ?? '',
        fail(problem, retryMs) {
          // Any other source will not run again, so there is nothing to retry for.
          if (!resume.forget || !wasTurnedAway()) return own.fail?.(problem) ?? ''
          return resume.forget + Buffer.from(own.fail?.(problem, retryMs) ?? '').toString()
        },
      }
    },
  }
}
