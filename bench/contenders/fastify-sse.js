import sse from '@fastify/sse'
import Fastify from 'fastify'
import { items, pages, rowsOf } from '../items.js'
import { StreamQuery } from '../schemas.js'

const app = Fastify()
await app.register(sse)

const options = { sse: 'only', schema: { querystring: StreamQuery } }
app.get('/pages', options, async ({ query }, reply) => {
  for await (const page of pages(query)) for (const data of page) await reply.sse.send({ data })
})
app.get('/:route', options, async ({ query }, reply) => {
  await reply.sse.send(items(query, (data) => ({ data })))
})
app.get('/value', () => rowsOf()[0])

await app.ready()
export const { server } = app
