import { Type } from '@sinclair/typebox'

export const NewOrder = Type.Object({ product: Type.String(), quantity: Type.Integer({ minimum: 1 }) })

export const ExportQuery = Type.Object({ product: Type.Optional(Type.String()) })

export const Order = Type.Object({
  id: Type.Integer(),
  shop: Type.String(),
  product: Type.String(),
  quantity: Type.Integer(),
  cents: Type.Integer(),
  clerk: Type.String(),
})
