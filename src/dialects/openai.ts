import type { Problem } from '../core/errors/http-error.js'
import { keysIn } from '../core/errors/pointer.js'
import { isObject } from '../core/values.js'
import { JSON_TYPE } from '../core/formats/json.js'
import { dataLine } from '../core/formats/sse.js'
import type { ResumableFormat } from '../resume/format.js'
import { DIALECT, endedEarly, errorTypeOf, jsonWriterOf, messageOf, typeOf } from './dialect.js'

/** The stream of OpenAI's API, as the `openai` package reads it. */
export const openai: ResumableFormat = {
  ...DIALECT,
  name: 'openai',
  problem: (problem) => ({ contentType: JSON_TYPE, body: errorJson(problem) }),
  encoder(items) {
    const json = jsonWriterOf(items)
    let isMidResponse = false
    return {
      errorIn: openaiErrorIn,
      item(value) {
        const frame = dataLine(json(value))
        const type = typeOf(value)
        if (type === 'response.created') isMidResponse = true
        if (isLastOfResponse(type)) isMidResponse = false
        return frame
      },
      end() {
        if (isMidResponse) throw endedEarly('response.completed')
        return 'data: [DONE]\n\n'
      },
      fail: (problem) => dataLine(errorJson(problem)),
    }
  },
}

export function isLastOfResponse(type: unknown): boolean {
  return type === 'response.completed' || type === 'response.incomplete'
}

export function openaiErrorIn(value: unknown): string | undefined {
  if (!isObject(value)) return undefined
  if (value.error) return messageOf(value.error)
  // The Responses API has two more ways to say it.
  if (value.type === 'error') return messageOf(value)
  if (value.type === 'response.failed') return messageOf(isObject(value.response) ? value.response.error : undefined)
  return undefined
}

export function errorOf({ status, detail, code, errors }: Problem): Record<string, string | null> {
  const param = keysIn(errors?.[0]?.pointer ?? '#').join('.') || null
  return { message: detail, type: errorTypeOf(status, 'server_error'), code, param }
}

function errorJson(problem: Problem): string {
  return JSON.stringify({ error: errorOf(problem) })
}
