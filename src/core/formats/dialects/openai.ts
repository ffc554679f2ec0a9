import type { Problem } from '../../errors/http-error.js'
import { isObject } from '../../values.js'
import type { Format } from '../format.js'
import { JSON_TYPE } from '../json.js'
import { DIALECT, errorTypeOf, messageOf } from './dialect.js'

/** The stream of OpenAI's API, as the `openai` package reads it. */
export const openai: Format = {
  ...DIALECT,
  name: 'openai',
  problem: (problem) => ({ contentType: JSON_TYPE, body: errorJson(problem) }),
  encoder: ({ itemJson }) => ({
    errorIn(value) {
      if (!isObject(value)) return undefined
      // The second is how the Responses API says it.
      if (value.error) return messageOf(value.error)
      return value.type === 'error' ? messageOf(value) : undefined
    },
    item: (value) => `data: ${itemJson(value)}\n\n`,
    end: () => 'data: [DONE]\n\n',
    fail: (problem) => `data: ${errorJson(problem)}\n\n`,
  }),
}

function errorJson({ status, detail, code, errors }: Problem): string {
  const param = errors?.[0]?.pointer.slice(2).replaceAll('/', '.') || null
  return JSON.stringify({ error: { message: detail, type: errorTypeOf(status, 'server_error'), code, param } })
}
