import { pipeline, Readable } from 'node:stream'
import { stringify } from 'csv-stringify'
import Fastify from 'fastify'
import { items, pages, rowsOf, toFrame } from '../items.js'
import { Count, Item, Orders, StreamQuery, ValueQuery, Wide } from '../schemas.js'

async function* framesOfPages(query, frame) {
  for await (const page of pages(query)) for (const row of page) yield frame(row)
}

const app = Fastify()
for (const [path, source] of [
  ['/pages', framesOfPages],
  ['/:route', items],
]) {
  app.get(path, { schema: { querystring: StreamQuery } }, ({ query, headers: { accept } }, reply) => {
    void reply.type(accept).send(Readable.from(source(query, toFrame(accept))))
  })
}
app.get('/value', { schema: { querystring: ValueQuery, response: { 200: Item } } }, ({ query }) => rowsOf()[query.id])
app.get(
  '/async',
  { schema: { querystring: ValueQuery, response: { 200: Wide } } },
  async ({ query }) => rowsOf('wide')[query.id],
)
app.post('/orders', { schema: { body: Orders, response: { 200: Count } } }, async ({ body }) => ({
  count: body.orders.length,
}))
app.get('/csv', { schema: { querystring: StreamQuery } }, ({ query }, reply) => {
  const cast = { date: (date) => date.toISOString(), boolean: String }
  const csv = stringify({ header: true, record_delimiter: 'windows', cast })
  void reply.type('text/csv').send(pipeline(Readable.from(items(query)), csv, () => {}))
})

await app.ready()
export const { server } = app
