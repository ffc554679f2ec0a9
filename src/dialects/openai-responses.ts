import type { Problem } from '../core/errors/http-error.js'
import { isRecord } from '../core/values.js'
import { dataLine } from '../core/formats/sse.js'
import type { ResumableEncoder, ResumableFormat } from '../resume/format.js'
import { endedEarly, eventNameOf, jsonWriterOf } from './dialect.js'
import { errorOf, isLastOfResponse, openai, openaiErrorIn } from './openai.js'

const NAME = 'openai-responses'
/** The events that carry the whole response so far. */
const WITH_RESPONSE = /^event: response\.(created|queued|in_progress)\n/

/** The stream of OpenAI's Responses API, as the `openai` package and `@ai-sdk/openai` read it. */
export const openaiResponses: ResumableFormat = {
  ...openai,
  name: NAME,
  // `response.failed` is one of the protocol's own endings, and both clients throw at the `error` before it.
  failsInBand: true,
  encoder(items): ResumableEncoder {
    const json = jsonWriterOf(items)
    // Frames, which are read again only if the stream fails.
    let last: string | undefined
    let withResponse: string | undefined
    let count = 0
    let isComplete = false

    function note(frame: string): void {
      last = frame
      count++
      if (WITH_RESPONSE.test(frame)) withResponse = frame
    }

    return {
      errorIn: openaiErrorIn,
      item(value) {
        const name = eventNameOf(value, NAME)
        const frame = `event: ${name}\n${dataLine(json(value))}`
        note(frame)
        if (name === 'response.created') isComplete = false
        if (isLastOfResponse(name)) isComplete = true
        return frame
      },
      relay(position) {
        count = position
        // The encoder that stored the events has seen to that.
        isComplete = true
        return note
      },
      end() {
        if (!isComplete) throw endedEarly('response.completed')
        return ''
      },
      fail(problem) {
        const number = dataOf(last).sequence_number
        return failure(problem, typeof number === 'number' ? number + 1 : count, dataOf(withResponse).response)
      },
    }
  },
}

function dataOf(frame: string | undefined): Record<string, unknown> {
  const data: unknown = frame && JSON.parse(frame.slice(frame.indexOf('\ndata: ') + '\ndata: '.length))
  return isRecord(data) ? data : {}
}

/** OpenAI's types show the error's fields on the event, and its server nests them. Clients rely on either. */
function failure(problem: Problem, number: number, known: unknown): string {
  const error = errorOf(problem)
  const { code, message, param } = error
  const response = { object: 'response', output: [], ...(isRecord(known) && known) }
  return [
    { type: 'error', sequence_number: number, code, message, param, error },
    {
      type: 'response.failed',
      sequence_number: number + 1,
      response: { ...response, status: 'failed', error: { code, message } },
    },
  ]
    .map((event) => `event: ${event.type}\n${dataLine(JSON.stringify(event))}`)
    .join('')
}
