import { isObject } from '../core/values.js'
import { dataLine } from '../core/formats/sse.js'
import type { ResumableFormat } from '../resume/format.js'
import { DIALECT, jsonWriterOf, messageOf, typeOf } from './dialect.js'

const LAST_PARTS = new Set<unknown>(['abort', 'error', 'finish'])

/** The UI message stream of the `ai` package, as `useChat` reads it. */
export const aiSdk: ResumableFormat = {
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
      item: (part) => dataLine(json(part)),
      end: () => 'data: [DONE]\n\n',
      fail: ({ detail }) => dataLine(JSON.stringify({ type: 'error', errorText: detail })),
    }
  },
}

function errorIn(part: unknown): string | undefined {
  if (!isObject(part)) return undefined
  if (part.type === 'error') return messageOf(part.errorText)
  // From `ai` 7 on. Version 6 says `other`, which a model may also say of an answer that is whole.
  if (part.type === 'finish' && part.finishReason === 'interrupted') return "The model's answer ended in the middle"
  // The abort is not headgate's, which takes no item after its own. So it is a timeout, or a signal of the app's.
  if (part.type === 'abort') return `The answer was aborted${typeof part.reason === 'string' ? `: ${part.reason}` : ''}`
  return undefined
}
