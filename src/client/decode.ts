import { createParser } from 'eventsource-parser'
import type { Problem } from '../core/errors/http-error.js'
import { ReceivedError } from '../core/errors/kinds.js'
import {
  DONE_EVENT,
  END_ID,
  FAILURE_EVENT,
  HEARTBEAT_COMMENT,
  NDJSON_FAILURE,
  RECONNECT_COMMENT,
  RESET_EVENT,
  TEXT_DATA,
} from '../core/formats/markers.js'
import { TruncatedError } from './errors.js'

/** What a stream has said about itself, over all of its connections. */
export interface Position {
  lastEventId?: string | undefined
  /** Whether the client has anything of the stream: an event, or an id of its caller's. */
  hasBegun?: boolean
  heartbeatMs?: number
  /** Set by a failure that asks the client to come back after this long. */
  retryMs?: number | undefined
  /** The same, for a response that has ended with no failure, by `ctx.reconnectAt`. */
  invitedMs?: number | undefined
}

/** These stand among the items. The second is a reset that comes before there is anything to forget. */
export const RESET = Symbol()
const OPENING_RESET = Symbol()

/** Enough of a response to see what it begins with. */
const HEAD_LENGTH = 200
/** A longer id could not be sent back in a header. */
const MAX_CHECKPOINT_LENGTH = 8192

/**
 * Takes the next piece of a response, or `undefined` at its end, and adds its items to `items`. Says whether the
 * stream is complete, and throws if it has failed.
 */
export type Decode = (text: string | undefined, items: unknown[]) => boolean

export function decoderOf({ headers }: Response, position: Position): Decode {
  const type = headers.get('content-type') ?? ''
  if (/^text\/event-stream/i.test(type)) return sse(position, type.includes(TEXT_DATA))
  if (/^application\/(x-ndjson|jsonl)/i.test(type)) return ndjson()
  throw new TypeError(`Expected SSE or NDJSON, but the response is "${type}"`)
}

function failure(problem: Problem): Error {
  return new ReceivedError(problem.status, problem)
}

function sse(position: Position, isText: boolean): Decode {
  let head = ''
  let isDone = false
  let retryMs: number | undefined
  const lastIdIn = idFinder()
  const texts: string[] = []
  /** Those of the piece that is being decoded. */
  let items: unknown[]

  function takeTexts(): void {
    const page = texts.splice(0)
    const values = isText ? page : parseTogether(page)
    page.forEach((data, index) => items.push(values ? values[index] : JSON.parse(data)))
  }

  const parser = createParser({
    onEvent({ event, id, data }) {
      if (event === FAILURE_EVENT) {
        position.retryMs = id === undefined ? retryMs : undefined
        throw failure(JSON.parse(data) as Problem)
      }
      isDone ||= event === DONE_EVENT
      if (isDone) return
      if (event === RESET_EVENT) {
        takeTexts()
        const followsCheckpoint = /^id:/m.test(head.split(RESET_EVENT)[0]!)
        items.push(position.hasBegun || position.lastEventId || followsCheckpoint ? RESET : OPENING_RESET)
      } else {
        texts.push(data)
      }
      position.hasBegun = true
      position.lastEventId = id ?? position.lastEventId
    },
    onRetry: (ms) => (retryMs = ms),
    onComment(comment) {
      if (comment.startsWith(HEARTBEAT_COMMENT)) position.heartbeatMs = Number(comment.slice(HEARTBEAT_COMMENT.length))
      if (comment === RECONNECT_COMMENT) position.invitedMs = retryMs ?? 0
    },
  })

  return (text, found) => {
    if (text === undefined) throw new TruncatedError()
    items = found
    if (head.length < HEAD_LENGTH) head += text.slice(0, HEAD_LENGTH)
    try {
      parser.feed(text)
    } finally {
      position.lastEventId = lastIdIn(text) ?? position.lastEventId
      takeTexts()
    }
    return isDone
  }
}

/** Gives the id of the last event that a piece of text completes. The parser does not report one that has no data. */
function idFinder(): (text: string) => string | undefined {
  let unfinished = '\n'
  return (text) => {
    const all = unfinished + text
    const end = all.lastIndexOf('\n\n') + 1
    unfinished = all.length - end > MAX_CHECKPOINT_LENGTH ? all.slice(-1) : all.slice(end)
    // Searching backwards is slow, and most streams have no ids.
    const start = end > 0 && all.includes('\nid: ') ? all.lastIndexOf('\nid: ', end - 1) : -1
    const id = start === -1 ? undefined : all.slice(start + '\nid: '.length, all.indexOf('\n', start + 1))
    return id === END_ID ? undefined : id
  }
}

/** Rows that are alike parse faster as one array. Gives nothing if one of them is not JSON by itself. */
function parseTogether(texts: readonly string[]): unknown[] | undefined {
  try {
    const values = JSON.parse(`[${texts.join()}]`) as unknown[]
    return values.length === texts.length ? values : undefined
  } catch {
    return undefined
  }
}

function ndjson(): Decode {
  let rest = ''
  return (text, items) => {
    if (text === undefined) {
      if (rest) throw new TruncatedError()
      return true
    }
    const lines = text.split('\n')
    lines[0] = rest + lines[0]
    rest = lines.pop()!
    for (const line of lines) {
      if (line.startsWith(NDJSON_FAILURE)) throw failure((JSON.parse(line) as { $error: Problem }).$error)
      if (line.trim()) items.push(JSON.parse(line))
    }
    return false
  }
}
