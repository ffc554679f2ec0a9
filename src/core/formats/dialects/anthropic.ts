import type { Problem } from '../../errors/http-error.js'
import { isObject } from '../../values.js'
import type { Format } from '../format.js'
import { JSON_TYPE } from '../json.js'
import { DIALECT, endedEarly, errorTypeOf, eventNameOf, jsonWriterOf, messageOf } from './dialect.js'

const OWN_ERROR_TYPES: Readonly<Record<number, string>> = {
  402: 'billing_error',
  409: 'conflict_error',
  413: 'request_too_large',
  504: 'timeout_error',
  529: 'overloaded_error',
}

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
        const name = eventNameOf(value, 'anthropic')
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

function errorJson({ status, detail }: Problem): string {
  const type = OWN_ERROR_TYPES[status] ?? errorTypeOf(status, 'api_error')
  return JSON.stringify({ type: 'error', error: { type, message: detail } })
}
