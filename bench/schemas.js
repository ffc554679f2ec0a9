import { Type } from '@sinclair/typebox'
import { z } from 'zod'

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

const nullable = (schema) => Type.Union([schema, Type.Null()])
const STATUSES = ['open', 'paid', 'shipped']

export const Wide = Type.Object({
  id: Type.String({ format: 'uuid' }),
  number: Type.Integer({ minimum: 1 }),
  name: Type.String({ maxLength: 200 }),
  email: Type.String(),
  city: Type.String(),
  note: nullable(Type.String()),
  status: Type.Union(STATUSES.map((status) => Type.Literal(status))),
  total: Type.Number(),
  weight: Type.Number(),
  gift: Type.Boolean(),
  placedAt: Type.String({ format: 'date-time' }),
  shippedAt: nullable(Type.String({ format: 'date-time' })),
})

export const ZodWide = z.object({
  id: z.uuid(),
  number: z.int().min(1),
  name: z.string().max(200),
  email: z.string(),
  city: z.string(),
  note: z.string().nullable(),
  status: z.enum(STATUSES),
  total: z.number(),
  weight: z.number(),
  gift: z.boolean(),
  placedAt: z.date(),
  shippedAt: z.date().nullable(),
})

export const Orders = Type.Object({ orders: Type.Array(Wide) })
export const Count = Type.Object({ count: Type.Integer() })

export const StreamQuery = Type.Object({
  count: Type.Integer({ minimum: 1 }),
  pace: Type.Optional(Type.String()),
  shape: Type.Optional(Type.String()),
})

export const ValueQuery = Type.Object({ id: Type.Integer({ minimum: 0, maximum: 9999 }) })
