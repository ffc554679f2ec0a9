import { Type } from '@sinclair/typebox'
import { route, sse } from 'headgate'
import { z } from 'zod'

const tree = (leaf) => Type.Recursive((self) => Type.Object({ leaf, children: Type.Array(self) }), { $id: 'Tree' })
const Category = z.object({
  name: z.string().meta({ id: 'Name' }),
  get parent() {
    return Category.optional()
  },
})
const Point = Type.Object(
  { at: Type.Tuple([Type.Number(), Type.Number()]), note: Type.Union([Type.String(), Type.Null()]) },
  { $id: 'Point' },
)

const answer = route({
  method: 'POST',
  path: '/answers',
  response: Type.Object({ whole: Type.String() }),
  item: Type.Object({ part: Type.String() }),
  formats: ['openai'],
  resumable: { key: () => 1 },
  streamWhen: () => true,
  handler() {},
  stream: () => [],
})

/** Routes with every kind of schema and format that a document has to describe. */
export const routes = [
  route({
    method: 'GET',
    path: '/shops/:id/points',
    operationId: 'listPoints',
    summary: 'List points',
    tags: ['maps'],
    params: Type.Object({ id: Type.Integer() }),
    query: Type.Intersect([
      Type.Object({ limit: Type.Integer({ default: 10, description: 'How many' }) }),
      Type.Object({ kind: Type.String(), near: Type.Optional(Type.Object({ x: Type.Number() })) }),
    ]),
    headers: Type.Object({ 'X-Tenant': Type.String() }),
    item: Point,
    formats: ['ndjson', 'sse', 'json', 'csv', 'text', 'bytes'],
    stream: () => [{ at: [1, 2], note: null }, undefined],
  }),
  route({ method: 'POST', path: '/trees', body: tree(Type.String()), response: tree(Type.Integer()), handler() {} }),
  route({
    method: 'PUT',
    path: '/trees',
    body: Type.Optional(Type.Array(Point)),
    response: tree(Type.Integer()),
    handler() {},
  }),
  route({
    method: 'PATCH',
    path: '/categories/:name',
    query: z.object({ dry: z.boolean().default(false) }),
    body: Category,
    handler() {},
  }),
  route({
    method: 'GET',
    path: '/search',
    resumable: true,
    query: Type.Record(Type.String(), Type.String()),
    stream: () => [],
  }),
  answer,
  ...['GET', 'DELETE'].map((method) => route({ method, path: '/answers/:id', attach: { to: answer, key: () => 1 } })),
  route({ method: 'GET', path: '/steps', formats: [sse({ data: 'text' })], stream: () => [] }),
]
