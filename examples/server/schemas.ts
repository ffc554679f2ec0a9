import { Type, type Static } from '@sinclair/typebox'

/** Postgres's `integer` ends here; a larger one would be the database's error instead of the caller's. */
const MAX_INTEGER = 2_147_483_647

export const Id = Type.Integer({ minimum: 1, maximum: MAX_INTEGER })
const Status = Type.Union([Type.Literal('open'), Type.Literal('paid'), Type.Literal('shipped')])
const Day = Type.String({ format: 'date', formatMinimum: '1970-01-01', description: 'A day in UTC' })

export const NewOrder = Type.Object({
  customerId: { ...Id, examples: [7] },
  product: Type.String({
    maxLength: 200,
    pattern: '^\\s*[^\\s\\u0000][^\\u0000]*$', // Postgres refuses a NUL
    errorMessage: { pattern: 'must be text, and not blank' },
    examples: ['Sluice gate'],
  }),
  totalCents: Type.Integer({ minimum: 0, maximum: MAX_INTEGER, examples: [4900] }),
})
export type NewOrder = Static<typeof NewOrder>

export const Order = Type.Object({
  id: Id,
  ...NewOrder.properties,
  status: Status,
  placedAt: Type.String({ format: 'date-time' }),
})
/** The driver gives a `Date`, which headgate writes as ISO text. */
export type Order = Omit<Static<typeof Order>, 'placedAt'> & { placedAt: Date }

export const OrderFilter = Type.Object({
  customer: Type.Optional(Id),
  status: Type.Optional(Status),
  from: Type.Optional(Day),
  to: Type.Optional(Day),
  limit: Type.Optional(Type.Integer({ minimum: 1, maximum: 1_000_000 })),
})
export type OrderFilter = Static<typeof OrderFilter>

/** Whose spreadsheet a file comes from, or goes to. */
export const Spreadsheet = Type.Object({
  locale: Type.Optional(Type.String({ description: 'For CSV: a locale, such as de-DE' })),
  timeZone: Type.Optional(Type.String({ description: 'For CSV or a workbook: a time zone, such as Europe/Berlin' })),
})

export const Week = Type.Object({ week: Type.Integer(), orders: Type.Integer(), totalCents: Type.Integer() })
export type Week = Static<typeof Week>

export const NO_SUCH_CUSTOMER = { status: 404, detail: 'No such customer', data: Type.Object({ customer: Id }) }
