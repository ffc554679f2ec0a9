import { createParser, type EventSourceMessage } from 'eventsource-parser'
import type { Problem } from '../core/errors/http-error.js'
import { ReceivedError } from '../core/errors/received-error.js'
import { DONE_EVENT, FAILURE_EVENT, NDJSON_FAILURE } from '../core/formats/markers.js'
import { ignore } from '../core/values.js'
import { TruncatedError } from './errors.js'

/** How far a stream has come. */
export interface Position {
  lastEventId?: string | undefined
}

/** The items of one response. It ends only if the stream is complete, and otherwise throws. */
export async function* itemsOf(response: Response, position: Position, signal: AbortSignal): AsyncGenerator {
  if (response.status === 204) return
  const type = response.headers.get('content-type') ?? ''
  if (/^text\/event-stream/i.test(type)) yield* fromSse(textOf(response, signal), position)
  else if (/^application\/(x-ndjson|jsonl)/i.test(type)) yield* fromNdjson(textOf(response, signal))
  else throw new TypeError(`Expected SSE or NDJSON, but the response is "${type}"`)
}

async function* textOf({ body }: Response, signal: AbortSignal): AsyncGenerator<string> {
  const reader = (body as ReadableStream<Uint8Array>).getReader()
  const decoder = new TextDecoder()
  // A custom `fetch` may not honour the signal.
  const cancel = () => void reader.cancel().catch(ignore)
  signal.addEventListener('abort', cancel)
  try {
    for (let read; !(read = await reader.read()).done;) yield decoder.decode(read.value, { stream: true })
  } catch (cause) {
    throw new TruncatedError({ cause })
  } finally {
    signal.removeEventListener('abort', cancel)
    cancel()
  }
}

function failure(problem: Problem): Error {
  return new ReceivedError(problem.status, problem)
}

async function* fromSse(texts: AsyncIterable<string>, position: Position): AsyncGenerator {
  const events: EventSourceMessage[] = []
  const parser = createParser({ onEvent: (event) => events.push(event) })
  let head = ''
  for await (const text of texts) {
    // A resumable stream begins with an id that has no event, which the parser does not report.
    if (head.length < 100) position.lastEventId ??= /^id: (.+)\n\n/.exec((head += text))?.[1]
    parser.feed(text)
    for (const { event, id, data } of events.splice(0)) {
      if (event === DONE_EVENT) return
      if (event === FAILURE_EVENT) throw failure(JSON.parse(data) as Problem)
      position.lastEventId = id ?? position.lastEventId
      yield JSON.parse(data)
    }
  }
  throw new TruncatedError()
}

async function* fromNdjson(texts: AsyncIterable<string>): AsyncGenerator {
  let rest = ''
  for await (const text of texts) {
    const lines = text.split('\n')
    lines[0] = rest + lines[0]
    rest = lines.pop()!
    for (const line of lines) {
      if (line.startsWith(NDJSON_FAILURE)) throw failure((JSON.parse(line) as { $error: Problem }).$error)
      if (line.trim()) yield JSON.parse(line)
    }
  }
  if (rest) throw new TruncatedError()
}
