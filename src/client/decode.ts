import { createParser } from 'eventsource-parser'
import type { Problem } from '../core/errors/http-error.js'
import { ReceivedError } from '../core/errors/received-error.js'
import { DONE_EVENT, FAILURE_EVENT, HEARTBEAT_COMMENT, NDJSON_FAILURE, TEXT_DATA } from '../core/formats/markers.js'
import { TruncatedError } from './errors.js'

/** What a stream has said about itself, over all of its connections. */
export interface Position {
  lastEventId?: string | undefined
  heartbeatMs?: number
  /** Set by a failure that asks the client to come back after this long. */
  retryMs?: number | undefined
}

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
  const texts: string[] = []
  const parser = createParser({
    onEvent({ event, id, data }) {
      if (event === FAILURE_EVENT) {
        position.retryMs = id === undefined ? retryMs : undefined
        throw failure(JSON.parse(data) as Problem)
      }
      isDone ||= event === DONE_EVENT
      if (isDone) return
      texts.push(data)
      position.lastEventId = id ?? position.lastEventId
    },
    onRetry: (ms) => (retryMs = ms),
    onComment(comment) {
      if (comment.startsWith(HEARTBEAT_COMMENT)) position.heartbeatMs = Number(comment.slice(HEARTBEAT_COMMENT.length))
    },
  })
  return (text, items) => {
    if (text === undefined) throw new TruncatedError()
    // A resumable stream begins with an id that has no event, which the parser does not report.
    if (head.length < 100) position.lastEventId ??= /^id: (.+)\n\n/.exec((head += text))?.[1]
    try {
      parser.feed(text)
    } finally {
      const page = texts.splice(0)
      const values = isText ? page : parseTogether(page)
      page.forEach((data, index) => items.push(values ? values[index] : JSON.parse(data)))
    }
    return isDone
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
