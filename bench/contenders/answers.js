// A model's answer on Fastify, in four ways. Every source gives the same parts, one every 20 ms.
import { randomUUID } from 'node:crypto'
import { setTimeout } from 'node:timers/promises'
import { pipeUIMessageStreamToResponse } from 'ai'
import Fastify from 'fastify'
import { Redis } from 'ioredis'
import { createResumableStreamContext } from 'resumable-stream/ioredis'
import { headgate } from '../../dist/fastify/index.js'
import { route } from '../../dist/index.js'
import { redisStore } from '../../dist/redis/index.js'

const WORDS = 'The quick brown fox, naïve as it is, jumps over the lazy dog'.split(' ')

/** A web stream, as `toUIMessageStream()` gives. It waits for its reader, so a server that is behind gets no bursts. */
function answer() {
  let count = 0
  async function pull(parts) {
    await setTimeout(20)
    parts.enqueue({ type: 'text-delta', id: 'answer', delta: ` ${WORDS[count++ % WORDS.length]}` })
  }
  return new ReadableStream({ pull }, { highWaterMark: 0 })
}

const connect = () => new Redis(Number(process.env.REDIS_PORT), '127.0.0.1')
const streams = createResumableStreamContext({ waitUntil: null, publisher: connect(), subscriber: connect() })
const app = Fastify()

function piping(path, consumeSseStream) {
  app.get(path, (_request, reply) => {
    void pipeUIMessageStreamToResponse({ response: reply.hijack().raw, stream: answer(), consumeSseStream })
  })
}
piping('/ai')
piping('/resumable-stream', ({ stream }) => streams.createNewResumableStream(randomUUID(), () => stream))

const serving = (path, resumable) => route({ method: 'GET', path, formats: ['ai-sdk'], resumable, stream: answer })
const routes = [serving('/headgate', false), serving('/headgate-redis', { key: () => randomUUID() })]
await app.register(headgate, { routes, store: redisStore(connect()) })

await app.ready()
export const { server } = app
