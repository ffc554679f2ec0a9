import type { Problem } from '../../errors/http-error.js'
import { isObject } from '../../values.js'
import type { Format } from '../format.js'
import { JSON_TYPE } from '../json.js'
import { DIALECT, endedEarly, errorTypeOf, jsonWriterOf, messageOf } from './dialect.js'

/** The stream of Anthropic's API, as `@anthropic-ai/sdk` reads it. */
export const anthropic: Format = {
  ...DIALECT,
  name: 'anthropic',
  problem: (problem) => ({ contentType: JSON_TYPE, body: errorJson(problem) }),
  encoder(items) {
    const json = jsonWriterOf(items)
    let isMidMessage = false
    return {
      errorIn: (value) => (isObject(value) && value.type === 'error' ? messageOf(value.error) : undefined),
      item(value) {
        const name = nameOf(value)
        const frame = `event: ${name}\ndata: ${json(value)}\n\n`
        if (name === 'message_start') isMidMessage = true
        if (name === 'message_stop') isMidMessage = false
        return frame
      },
      end() {
        if (isMidMessage) throw endedEarly('message_stop')
        return ''
      },
      fail: (problem) => `event: error\ndata: ${errorJson(problem)}\n\n`,
    }
  },
}

/** The client drops an event that has no name. */
function nameOf(value: unknown): string {
  if (isObject(value) && typeof value.type === 'string' && /^[^\r\n\0]+$/.test(value.type)) return value.type
  throw new TypeError("An item of the format 'anthropic' needs a type, as one line of text")
}

function errorJson({ status, detail }: Problem): string {
  const type = status === 413 ? 'request_too_large' : errorTypeOf(status, 'api_error')
  return JSON.stringify({ type: 'error', error: { type, message: detail } })
}
