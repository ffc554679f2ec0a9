// What someone who cares about speed would write by hand: `Readable.from`, with many rows to each write.
import { Readable } from 'node:stream'
import Fastify from 'fastify'
import { items, toFrame } from '../items.js'
import { StreamQuery } from '../schemas.js'

async function* grouped(frames) {
  let group = ''
  for await (const frame of frames) {
    group += frame
    if (group.length < 32 * 1024) continue
    yield group
    group = ''
  }
  yield group
}

const app = Fastify()
app.get('/:route', { schema: { querystring: StreamQuery } }, ({ query, headers: { accept } }, reply) => {
  void reply.type(accept).send(Readable.from(grouped(items(query, toFrame(accept)))))
})

await app.ready()
export const { server } = app
