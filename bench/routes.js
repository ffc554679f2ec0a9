// headgate's routes, with its defaults and every check on.
import { batch, route } from '../dist/index.js'
import { items, pages, rowsOf } from './items.js'
import { Item, Nested, StreamQuery, ValueQuery } from './schemas.js'

const streaming = (path, item, stream) => route({ method: 'GET', path, query: StreamQuery, item, stream })

export const routes = [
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
]
