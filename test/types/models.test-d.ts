import type { Anthropic } from '@anthropic-ai/sdk'
import { Type } from '@sinclair/typebox'
import { route, sse } from 'headgate'
import { createClient } from 'headgate/client'
import { expectTypeOf } from 'vitest'

declare const anthropic: Anthropic
const request = { model: 'm', max_tokens: 1, messages: [] }
const post = { method: 'POST', path: '/' } as const

// docs/guides/proxy.md and docs/guides/chat.md do the same for `openai` and `ai`.
route({ ...post, formats: ['anthropic'], stream: () => anthropic.messages.create({ ...request, stream: true }) })
route({ ...post, formats: ['anthropic'], stream: () => anthropic.messages.stream(request) })

const signedIn = route.with<{ userId: string }>()
const answer = signedIn({
  method: 'POST',
  path: '/answers',
  body: Type.Object({ id: Type.String(), stream: Type.Optional(Type.Boolean()) }),
  response: Type.Object({ whole: Type.String() }),
  item: Type.String(),
  formats: [sse({ data: 'text' })],
  resumable: { owner: ({ locals }) => locals.userId, key: ({ body }) => body.id },
  streamWhen: ({ body }) => body.stream,
  handler: ({ body }) => ({ whole: body.id }),
  stream: ({ body }) => [body.id],
})

const routes = [
  answer,
  signedIn({
    method: 'GET',
    path: '/answers/:id',
    attach: { to: answer, owner: ({ locals }) => locals.userId, key: ({ params }) => params.id },
  }),
  signedIn({
    method: 'DELETE',
    path: '/answers/:id',
    attach: { to: answer, owner: ({ locals }) => locals.userId, key: ({ params }) => params.id },
  }),
  route({
    method: 'GET',
    path: '/either',
    streamWhen: () => true,
    handler: () => ({ n: 1 }),
    stream: () => [new Date()],
  }),
]
const api = createClient<typeof routes>({ baseUrl: '' })
const input = { body: { id: '1' } }
const byId = { params: { id: '1' } }

expectTypeOf(await api.call('POST /answers', input)).toEqualTypeOf<{ whole: string }>()
for await (const item of await api.stream('POST /answers', input)) expectTypeOf(item).toEqualTypeOf<string>()
for await (const item of await api.stream('GET /answers/:id', byId)) expectTypeOf(item).toEqualTypeOf<string>()
expectTypeOf(await api.call('DELETE /answers/:id', byId)).toEqualTypeOf<undefined>()
expectTypeOf((await api.call('GET /either')).n).toExtend<number>()
for await (const item of await api.stream('GET /either')) expectTypeOf(item).toEqualTypeOf<string>()

// @ts-expect-error It follows a stream.
await api.call('GET /answers/:id', byId)
// @ts-expect-error It decides at once.
route({ ...post, streamWhen: async () => true, handler() {}, stream: () => [] })
route({
  ...post,
  response: Type.Integer(),
  item: Type.String(),
  streamWhen: () => true,
  // @ts-expect-error The value is checked against `response`, not `item`.
  handler: () => '',
  stream: () => [''],
})
