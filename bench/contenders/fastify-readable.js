import { Readable } from 'node:stream'
import Fastify from 'fastify'
import { items, pages, rowsOf, toFrame } from '../items.js'
import { Item, StreamQuery, ValueQuery } from '../schemas.js'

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

await app.ready()
export const { server } = app
