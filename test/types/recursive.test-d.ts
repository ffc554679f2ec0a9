import { Type } from '@sinclair/typebox'
import type { JSONValue, UIMessage, UIMessageChunk } from 'ai'
import { batch, route } from 'headgate'
import { createClient } from 'headgate/client'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'

type Json = string | number | boolean | null | Json[] | { [key: string]: Json }
type Frozen = string | readonly Frozen[] | { readonly [key: string]: Frozen }
type Dates = Date | Dates[]
type Texts = string | Texts[]
type Sum = number | ['+', Sum, Sum]
type Markup = string | [tag: string, children: Markup[]]

declare const json: Json
declare const frozen: Frozen
declare const dates: Dates
declare const sum: Sum
declare const markup: Markup
declare const pair: readonly [Date, Date[]?]
declare const messages: UIMessage[]
declare const chunks: AsyncIterable<UIMessageChunk>
declare const values: JSONValue[]

const routes = [
  route({ method: 'GET', path: '/json', handler: () => json }),
  route({ method: 'GET', path: '/frozen', handler: async () => frozen }),
  route({ method: 'GET', path: '/dates', handler: () => dates }),
  route({ method: 'GET', path: '/tuples', handler: () => ({ sum, markup, pair }) }),
  route({ method: 'GET', path: '/messages', handler: async () => messages }),
  route({ method: 'GET', path: '/chunks', stream: () => chunks }),
  route({ method: 'GET', path: '/values', stream: () => values }),
  route({ method: 'GET', path: '/pages', stream: () => [batch([json])] }),
  route({ method: 'GET', path: '/sum', response: Type.Unsafe<Sum>(), handler: () => sum }),
  route({ method: 'GET', path: '/history', response: Type.Unsafe<UIMessage[]>(), handler: () => messages }),
  route({ method: 'GET', path: '/items', item: z.json(), stream: () => [json] }),
  route({
    method: 'POST',
    path: '/echo',
    body: z.json(),
    response: z.json(),
    errors: { REFUSED: { status: 409, data: z.object({ given: z.json() }) } },
    handler({ body, error }) {
      if (body === null) throw error('REFUSED', { data: { given: json } })
      return body
    },
  }),
]
const api = createClient<typeof routes>({ baseUrl: '' })

// `satisfies` would pass for `any` too, so that is ruled out below.
const given = {
  json: (await api.call('GET /json')) satisfies Json,
  frozen: (await api.call('GET /frozen')) satisfies Json,
  dates: (await api.call('GET /dates')) satisfies Texts,
  tuples: (await api.call('GET /tuples')) satisfies { sum: Sum; markup: Markup },
  sum: (await api.call('GET /sum')) satisfies Sum,
  echo: (await api.call('POST /echo', { body: json })) satisfies Json,
  messages: (await api.call('GET /messages')) satisfies UIMessage[],
  history: (await api.call('GET /history')) satisfies UIMessage[],
}
expectTypeOf<(typeof given)[keyof typeof given]>().not.toBeAny()
expectTypeOf(given.tuples.pair).toEqualTypeOf<[string, string[]?]>()
expectTypeOf(given.messages[0].role).toEqualTypeOf<'system' | 'user' | 'assistant'>()
given.json = json

for await (const chunk of await api.stream('GET /chunks')) {
  if (chunk.type === 'text-delta') expectTypeOf(chunk.delta).toEqualTypeOf<string>()
}
for await (const value of await api.stream('GET /values')) expectTypeOf(value satisfies JSONValue).not.toBeAny()
for await (const value of await api.stream('GET /pages')) expectTypeOf(value satisfies Json).not.toBeAny()
for await (const value of await api.stream('GET /items')) expectTypeOf(value satisfies Json).not.toBeAny()

declare const caught: unknown
if (api.isError('POST /echo', caught, 'REFUSED')) expectTypeOf(caught.data.given satisfies Json).not.toBeAny()

// @ts-expect-error A mistake deep in such a value is still found.
route({ method: 'GET', path: '/', response: z.json(), handler: () => [[{ a: [Symbol()] }]] })
