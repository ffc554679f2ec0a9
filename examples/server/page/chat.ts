import { createParser } from 'eventsource-parser'
import { describe, Panel } from './panel.js'

// This makes the requests that the AI SDK's `useChat` would, without React.

const panel = new Panel('chat')
const ask = panel.find<HTMLButtonElement>('.primary')
const stop = panel.find<HTMLButtonElement>('.stop')
const answer = panel.find('blockquote')

const id = sessionStorage.getItem('chat') ?? crypto.randomUUID()
sessionStorage.setItem('chat', id)

async function read(response: Response, note: string): Promise<void> {
  if (response.status === 204) return
  if (!response.ok) throw new Error(await response.text())
  answer.replaceChildren()
  panel.say(note)
  const parser = createParser({
    onEvent({ data }) {
      if (data === '[DONE]') return panel.say(`${note} · complete`, 'good')
      const part = JSON.parse(data) as { delta?: string; errorText?: string }
      if (part.errorText) throw new Error(part.errorText)
      answer.append(part.delta ?? '')
    },
  })
  const reader = response.body!.pipeThrough(new TextDecoderStream()).getReader()
  for (let step = await reader.read(); !step.done; step = await reader.read()) parser.feed(step.value)
}

async function show(request: Promise<Response>, note: string): Promise<void> {
  ask.disabled = true
  stop.disabled = false
  try {
    await read(await request, note)
  } catch (error) {
    panel.say(`stopped: ${describe(error)}`, 'bad')
  }
  ask.disabled = false
  stop.disabled = true
}

ask.addEventListener('click', () => {
  const init = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify({ id }) }
  void show(fetch('/api/chat', init), 'Answering')
})
stop.addEventListener('click', () => fetch(`/api/chat/${id}/stream`, { method: 'DELETE' }))
void show(fetch(`/api/chat/${id}/stream`), 'Found again after a reload')
