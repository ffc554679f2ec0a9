// Compiled and run by .ci/try-package, as ESM and as CommonJS, in an app that has no other schema library.
import { Type } from 'typebox'
import { route } from 'headgate'
import { createClient } from 'headgate/client'

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false

const Count = Type.Codec(Type.String()).Decode(Number).Encode(String)
const Query = Type.Object({ count: Count, tag: Type.Optional(Type.String()) })
const Body = Type.Optional(Type.Tuple([Type.String(), Type.Integer()]))
const Result = Type.Object({ total: Count })

export const routes = [
  route({
    method: 'POST',
    path: '/',
    query: Query,
    headers: { type: 'object', properties: { 'x-n': { type: 'integer' } } },
    body: Body,
    response: Result,
    handler({ query, headers, body }) {
      true satisfies Same<typeof query, { count: number; tag?: string }>
      true satisfies Same<typeof headers, { 'x-n'?: number }>
      true satisfies Same<typeof body, [string, number] | undefined>
      return { total: query.count }
    },
  }),
]

export async function call() {
  const api = createClient<typeof routes>({ baseUrl: '' })
  const result = await api.call('POST /', { query: { count: '1' } })
  true satisfies Same<typeof result, { total: string }>
  // @ts-expect-error The caller sends the encoded side.
  await api.call('POST /', { query: { count: 1 } })
}
