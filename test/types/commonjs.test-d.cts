import { Type } from '@sinclair/typebox'
import { route } from 'headgate'

const Count = Type.Transform(Type.String()).Decode(Number).Encode(String)

route({
  method: 'GET',
  path: '/',
  query: Type.Object({ count: Count, tag: Type.Optional(Type.String()) }),
  handler({ query }) {
    // @ts-expect-error It is optional.
    query.tag.trim()
    return query.count.toFixed()
  },
})
