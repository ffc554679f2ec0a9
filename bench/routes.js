// headgate's routes, with its defaults and every check on.
import { batch, route } from '../dist/index.js'
import { items, pages, rowsOf } from './items.js'
import { Count, Item, Nested, Orders, StreamQuery, ValueQuery, Wide, ZodWide } from './schemas.js'

const streaming = (path, item, stream, more) =>
  route({ method: 'GET', path, query: StreamQuery, item, stream, ...more })

export const routes = [
  streaming('/wide', Wide, ({ query }) => items(query)),
  streaming('/zod', ZodWide, ({ query }) => items(query)),
  streaming('/csv', Wide, ({ query }) => items(query), { formats: ['csv'] }),
  streaming('/sheet', Wide, ({ query }) => items(query), {
    formats: ['csv'],
    sheet: () => ({ locale: 'de-DE', timeZone: 'Europe/Berlin' }),
  }),
  streaming('/columns', Wide, ({ query }) => items(query), {
    formats: ['csv'],
    sheet: () => ({ locale: 'de-DE', timeZone: 'Europe/Berlin', columns: Object.keys(Wide.properties).toReversed() }),
  }),
  streaming('/compressed', Wide, ({ query }) => items(query), { compress: true }),
  streaming('/items', Item, ({ query }) => items(query)),
  streaming('/nested', Nested, ({ query }) => items(query)),
  streaming('/untyped', undefined, ({ query }) => items(query)),
  streaming('/pages', Item, ({ query }) => pages(query, batch)),
  route({
    method: 'GET',
    path: '/value',
    query: ValueQuery,
    response: Item,
    handler: ({ query }) => rowsOf()[query.id],
  }),
  route({
    method: 'GET',
    path: '/async',
    query: ValueQuery,
    response: Wide,
    handler: async ({ query }) => rowsOf('wide')[query.id],
  }),
  route({
    method: 'POST',
    path: '/orders',
    body: Orders,
    response: Count,
    handler: async ({ body }) => ({ count: body.orders.length }),
  }),
]
