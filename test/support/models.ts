import { once } from 'node:events'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'
import { Journal } from './waiting.js'

// The newest major versions need Node 22.
const isNewest = Number.parseInt(process.versions.node, 10) >= 22
export const ai = await (isNewest ? import('ai7') : import('ai'))
export const { createOpenAI } = await (isNewest ? import('ai-openai4') : import('@ai-sdk/openai'))
export const { OpenAI } = await (isNewest ? import('openai7') : import('openai'))
export { Anthropic } from '@anthropic-ai/sdk'

const chunk = (delta, finish_reason = null) => ({
  id: 'c1',
  object: 'chat.completion.chunk',
  created: 1,
  model: 'm',
  choices: [{ index: 0, delta, finish_reason }],
})
const data = (value) => `data: ${JSON.stringify(value)}\n\n`
const named = (type, fields) => `event: ${type}\n${data({ type, ...fields })}`
const usage = { input_tokens: 1, output_tokens: 1 }

const VENDORS = {
  openai: {
    start: '',
    say: (content) => data(chunk({ role: 'assistant', content })),
    useTool: (name) =>
      data(chunk({ tool_calls: [{ index: 0, id: 't1', type: 'function', function: { name, arguments: '{}' } }] })),
    end: `${data(chunk({}, 'stop'))}data: [DONE]\n\n`,
    fail: (message) => data({ error: { message, type: 'server_error' } }),
  },
  anthropic: {
    start:
      named('message_start', {
        message: { id: 'm1', type: 'message', role: 'assistant', model: 'm', content: [], usage },
      }) + named('content_block_start', { index: 0, content_block: { type: 'text', text: '' } }),
    say: (text) => named('content_block_delta', { index: 0, delta: { type: 'text_delta', text } }),
    end:
      named('content_block_stop', { index: 0 }) +
      named('message_delta', { delta: { stop_reason: 'end_turn' }, usage }) +
      named('message_stop'),
    fail: (message) => named('error', { error: { type: 'overloaded_error', message } }),
  },
}

/** Stands in for a vendor's API on loopback. The test answers each of its `calls`. */
export async function modelServer() {
  const calls = new Journal()
  const server = createServer(async (request, response) => {
    const vendor = VENDORS[request.url.endsWith('/messages') ? 'anthropic' : 'openai']
    function open() {
      if (!response.headersSent)
        response.writeHead(200, { 'content-type': 'text/event-stream' }).write(`:\n\n${vendor.start}`)
      return response
    }
    const reply = (status, value) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(value))
    calls.add({
      closed: once(response, 'close'),
      body: await json(request),
      open,
      reply,
      say: (text) => open().write(vendor.say(text)),
      useTool: (name) => open().write(vendor.useTool(name)),
      /** Ends the response cleanly, in the middle of the answer. */
      quit: () => open().end(),
      end: () => open().end(vendor.end),
      fail: (message) => open().end(vendor.fail(message)),
      refuse: (status, message) => reply(status, { type: 'error', error: { type: 'authentication_error', message } }),
      cut: () => response.destroy(),
    })
  }).listen(0, '127.0.0.1')
  onTestFinished(() => server.close().closeAllConnections())
  await once(server, 'listening')
  return { url: `http://127.0.0.1:${server.address().port}`, calls }
}

/** The class behind `useChat`, with plain state in place of React's. `onText` hears the answer so far. */
export function chatAt(url, { id = 'chat-1', headers, messages = [], onText } = {}) {
  const textOf = (message) => message.parts.map((part) => part.text ?? '').join('')
  const state = {
    status: 'ready',
    messages,
    snapshot: (thing) => structuredClone(thing),
    popMessage: () => state.messages.pop(),
    pushMessage: (message) => state.replaceMessage(state.messages.length, message),
    replaceMessage(index, message) {
      state.messages = state.messages.toSpliced(index, 1, structuredClone(message))
      if (message.role === 'assistant') onText?.(textOf(message))
    },
  }
  const transport = new ai.DefaultChatTransport({ api: `${url}/chat`, headers })
  const chat = new (class extends ai.AbstractChat {})({ id, state, transport })
  return Object.assign(chat, { answers: () => state.messages.filter(({ role }) => role === 'assistant').map(textOf) })
}
