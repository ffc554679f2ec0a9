import { isObject } from '../../values.js'
import type { Format } from '../format.js'
import { DIALECT, messageOf } from './dialect.js'

/** The UI message stream of the `ai` package, as `useChat` reads it. */
export const aiSdk: Format = {
  ...DIALECT,
  name: 'ai-sdk',
  headers: { 'x-vercel-ai-ui-message-stream': 'v1' },
  // The client shows the body as it is.
  problem: ({ detail }) => ({ contentType: 'text/plain; charset=utf-8', body: detail }),
  encoder: ({ itemJson }) => ({
    errorIn: (value) => (isObject(value) && value.type === 'error' ? messageOf(value.errorText) : undefined),
    // The SDK sends these before the model has answered.
    isPreamble: (value) => isObject(value) && (value.type === 'start' || value.type === 'start-step'),
    item: (value) => `data: ${itemJson(value)}\n\n`,
    end: () => 'data: [DONE]\n\n',
    fail: ({ detail }) => `data: ${JSON.stringify({ type: 'error', errorText: detail })}\n\n`,
  }),
}
