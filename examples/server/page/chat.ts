import { createParser } from 'eventsource-parser'
import { describe, Panel } from './panel.js'

// This makes the requests that the AI SDK's `useChat` would, without React.

const panel = new Panel('chat')
const ask = panel.find<HTMLButtonElement>('.primary')
const stop = panel.find<HTMLButtonElement>('.stop')
const answer = panel.find('blockquote')

const id = sessionStorage.getItem('chat') ?? crypto.randomUUID()
sessionStorage.setItem('chat', id)

/** Gives the text of a failure, if there was one. */
async function read(response: Response, note: string): Promise<string | undefined> {
  if (response.status === 204) return undefined
  if (!response.ok) return response.text()
  answer.replaceChildren()
  panel.say(note)
  let failure: string | undefined
  const parser = createParser({
    onEvent({ data }) {
      if (data === '[DONE]') return panel.say('Complete', 'good')
      const { delta = '', errorText } = JSON.parse(data) as { delta?: string; errorText?: string }
      failure ??= errorText
      answer.append(delta)
    },
  })
  const reader = response.body!.pipeThrough(new TextDecoderStream()).getReader()
  for (let step = await reader.read(); !step.done; step = await reader.read()) {
    parser.feed(step.value)
    if (failure) break
  }
  return failure
}

async function show(request: Promise<Response>, note: string): Promise<void> {
  ask.disabled = true
  stop.disabled = false
  const failure = await request.then((response) => read(response, note)).catch(describe)
  // This format has no code for an error, so only the page knows that it was asked for.
  if (failure && sessionStorage.getItem('stopped')) panel.say('Stopped')
  else if (failure) panel.say(`Failed: ${failure}`, 'bad')
  ask.disabled = false
  stop.disabled = true
}

ask.addEventListener('click', () => {
  sessionStorage.removeItem('stopped')
  const init = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify({ id }) }
  void show(fetch('/api/chat', init), 'Answering')
})
stop.addEventListener('click', () => {
  sessionStorage.setItem('stopped', 'true')
  fetch(`/api/chat/${id}/stream`, { method: 'DELETE' }).catch((error: unknown) =>
    panel.say(`Not stopped: ${describe(error)}`, 'bad'),
  )
})
void show(fetch(`/api/chat/${id}/stream`), 'Found again after a reload')
