import { setTimeout } from 'node:timers/promises'
import { Type } from '@sinclair/typebox'
import { route, type Context } from 'headgate'

const SCRIPT = `I am a script, not a model, so I need no key, and I say the same whatever you ask. But I am slow in the same
way. Reload this page while I speak: the page will find me again by the id of its chat, and show this answer once and
whole.`

/** Stands in for `streamText(…).toUIMessageStream()` of the AI SDK. */
async function* scriptedModel(signal: AbortSignal) {
  yield { type: 'start' }
  yield { type: 'text-start', id: 'answer' }
  for (const word of SCRIPT.split(/\s/)) {
    yield await setTimeout(80, { type: 'text-delta', id: 'answer', delta: `${word} ` }, { signal })
  }
  yield { type: 'text-end', id: 'answer' }
  yield { type: 'finish' }
}

// This app has no users, so the chat's random id is all that guards an answer. Give a real one an `owner`.
const ask = route({
  method: 'POST',
  path: '/chat',
  summary: 'Ask a scripted model',
  body: Type.Object({ id: Type.String({ minLength: 1, maxLength: 100 }) }),
  formats: ['ai-sdk'],
  resumable: { key: ({ body }) => body.id },
  stream: ({ signal }) => scriptedModel(signal),
})

// The page keeps no history, so an answer that has ended is replayed too.
const attach = { to: ask, key: ({ params }: Context<{ id: string }>) => params.id, replayEnded: true }

export const chatRoutes = [
  ask,
  route({ method: 'GET', path: '/chat/:id/stream', summary: 'Follow the answer of a chat', attach }),
  route({ method: 'DELETE', path: '/chat/:id/stream', summary: 'Stop it', attach }),
]
