// One server process of an app on Redis. Its arguments are the index of an adapter, a client library and a URL.
import { setTimeout } from 'node:timers/promises'
import { Type } from '@sinclair/typebox'
import { route } from 'headgate'
import { redisStore } from 'headgate/redis'
import { adapters } from './servers.js'

const [adapter, library, url] = process.argv.slice(2)
const ignore = () => {}
const { Redis, createClient } = await import(library)
const client =
  library === 'ioredis' ? new Redis(url).on('error', ignore) : await createClient({ url }).on('error', ignore).connect()

const numbers = route({
  method: 'POST',
  path: '/numbers',
  body: Type.Integer(),
  resumable: true,
  async *stream({ body: count, signal }) {
    console.log('source started')
    for (let n = 0; n < count; n++) {
      yield n
      if (n % 10 === 0) await setTimeout(10, undefined, { signal })
    }
  },
})

const server = await adapters[adapter].listen({ routes: [numbers], store: redisStore(client) })
console.log(`port ${server.http.address().port}`)
