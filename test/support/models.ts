import { once } from 'node:events'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'
import { Journal } from './waiting.js'

// The newest major versions need Node 22.
export const isNewest = Number.parseInt(process.versions.node, 10) >= 22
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

/** The Responses API numbers its events and repeats the text at the end, so each call has a vendor of its own. */
function responsesVendor() {
  let count = 0
  let text = ''
  const event = (type, fields) => named(type, { sequence_number: count++, ...fields })
  const response = (status, fields) => ({
    response: { id: 'r1', object: 'response', created_at: 1, model: 'm', status, output: [], ...fields },
  })
  const place = { item_id: 'm1', output_index: 0, content_index: 0 }
  const part = () => ({ type: 'output_text', text, annotations: [] })
  const message = (status, content) => ({ id: 'm1', type: 'message', role: 'assistant', status, content })
  const last = (status, fields) =>
    event('response.output_text.done', { ...place, text }) +
    event('response.content_part.done', { ...place, part: part() }) +
    event('response.output_item.done', { output_index: 0, item: message(status, [part()]) }) +
    event(`response.${status}`, response(status, { output: [message(status, [part()])], usage, ...fields }))
  return {
    start:
      event('response.created', response('in_progress')) +
      event('response.output_item.added', { output_index: 0, item: message('in_progress', []) }) +
      event('response.content_part.added', { ...place, part: part() }),
    say(delta) {
      text += delta
      return event('response.output_text.delta', { ...place, delta })
    },
    get end() {
      return last('completed')
    },
    runOut: () => last('incomplete', { incomplete_details: { reason: 'max_output_tokens' } }),
    fail: (message) => event('error', { error: { type: 'server_error', code: 'server_error', message, param: null } }),
    failFlat: (message) => event('error', { code: 'server_error', message, param: null }),
    giveUp: (message) => event('response.failed', response('failed', { error: { code: 'server_error', message } })),
  }
}

function vendorAt(path) {
  if (path.endsWith('/responses')) return responsesVendor()
  return VENDORS[path.endsWith('/messages') ? 'anthropic' : 'openai']
}

/** Stands in for a vendor's API on loopback. The test answers each of its `calls`. */
export async function modelServer() {
  const calls = new Journal()
  const server = createServer(async (request, response) => {
    const vendor = vendorAt(request.url)
    function open() {
      if (!response.headersSent)
        response.writeHead(200, { 'content-type': 'text/event-stream' }).write(`:\n\n${vendor.start}`)
      return response
    }
    const reply = (status, value, headers) =>
      response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(value))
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
      /** These three are the Responses API's: `response.incomplete`, an `error` with no nesting, `response.failed`. */
      runOut: () => open().end(vendor.runOut()),
      failFlat: (message) => open().end(vendor.failFlat(message)),
      giveUp: (message) => open().end(vendor.giveUp(message)),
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
