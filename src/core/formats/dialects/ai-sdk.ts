import { isObject } from '../../values.js'
import type { Format } from '../format.js'
import { DIALECT, jsonWriterOf, messageOf, typeOf } from './dialect.js'

const LAST_PARTS = new Set<unknown>(['abort', 'error', 'finish'])

/** The UI message stream of the `ai` package, as `useChat` reads it. */
export const aiSdk: Format = {
  ...DIALECT,
  name: 'ai-sdk',
  headers: { 'x-vercel-ai-ui-message-stream': 'v1' },
  // The client shows the body as it is.
  problem: ({ detail }) => ({ contentType: 'text/plain; charset=utf-8', body: detail }),
  // The SDK calls `onFinish` as its stream ends, and tells it only of the parts that were read.
  windDown: { isLast: (part) => LAST_PARTS.has(typeOf(part)) },
  encoder(items) {
    const json = jsonWriterOf(items)
    return {
      errorIn,
      // The SDK sends these before the model has answered.
      isPreamble: (part) => typeOf(part) === 'start' || typeOf(part) === 'start-step',
      item: (part) => `data: ${json(part)}\n\n`,
      end: () => 'data: [DONE]\n\n',
      fail: ({ detail }) => `data: ${JSON.stringify({ type: 'error', errorText: detail })}\n\n`,
    }
  },
}

function errorIn(part: unknown): string | undefined {
  if (!isObject(part)) return undefined
  if (part.type === 'error') return messageOf(part.errorText)
  // The abort is not headgate's, which takes no item after its own. So it is a timeout, or a signal of the app's.
  if (part.type === 'abort') return `The answer was aborted${typeof part.reason === 'string' ? `: ${part.reason}` : ''}`
  return undefined
}
