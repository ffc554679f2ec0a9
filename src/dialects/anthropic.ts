import type { Problem } from '../core/errors/http-error.js'
import { isObject } from '../core/values.js'
import { JSON_TYPE } from '../core/formats/json.js'
import { dataLine } from '../core/formats/sse.js'
import type { ResumableFormat } from '../resume/format.js'
import { DIALECT, endedEarly, errorTypeOf, eventNameOf, jsonWriterOf, messageOf } from './dialect.js'

const OWN_ERROR_TYPES: Readonly<Record<number, string>> = {
  402: 'billing_error',
  409: 'conflict_error',
  413: 'request_too_large',
  504: 'timeout_error',
  529: 'overloaded_error',
}

/** The stream of Anthropic's API, as `@anthropic-ai/sdk` reads it. */
export const anthropic: ResumableFormat = {
  ...DIALECT,
  name: 'anthropic',
  problem: (problem) => ({ contentType: JSON_TYPE, body: errorJson(problem) }),
  encoder(items) {
    const json = jsonWriterOf(items)
    let isMidMessage = false
    return {
      errorIn: (value) => (isObject(value) && value.type === 'error' ? messageOf(value.error) : undefined),
      item(value) {
        const name = eventNameOf(value, 'anthropic')
        const frame = `event: ${name}\n${dataLine(json(value))}`
        if (name === 'message_start') isMidMessage = true
        if (name === 'message_stop') isMidMessage = false
        return frame
      },
      end() {
        if (isMidMessage) throw endedEarly('message_stop')
        return ''
      },
      fail: (problem) => `event: error\n${dataLine(errorJson(problem))}`,
    }
  },
}

function errorJson({ status, detail }: Problem): string {
  const type = OWN_ERROR_TYPES[status] ?? errorTypeOf(status, 'api_error')
  return JSON.stringify({ type: 'error', error: { type, message: detail } })
}
