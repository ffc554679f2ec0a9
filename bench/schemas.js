import { Type } from '@sinclair/typebox'

export const Item = Type.Object({
  id: Type.Integer(),
  name: Type.String(),
  category: Type.String(),
  price: Type.Number(),
  inStock: Type.Boolean(),
})

export const Nested = Type.Object({
  id: Type.Integer(),
  at: Type.String({ format: 'date-time' }),
  buyer: Type.Object({ name: Type.String(), email: Type.Union([Type.String(), Type.Null()]) }),
  lines: Type.Array(Item),
})

export const StreamQuery = Type.Object({
  count: Type.Integer({ minimum: 1 }),
  pace: Type.Optional(Type.String()),
  shape: Type.Optional(Type.String()),
})

export const ValueQuery = Type.Object({ id: Type.Integer({ minimum: 0, maximum: 9999 }) })
