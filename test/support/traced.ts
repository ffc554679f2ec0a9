// An app with OpenTelemetry set up as its docs say. It prints its port, and then each span as it ends.
import { createRequire } from 'node:module'
import { FastifyOtelInstrumentation } from '@fastify/otel'
import { registerInstrumentations } from '@opentelemetry/instrumentation'
import { ExpressInstrumentation } from '@opentelemetry/instrumentation-express'
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http'
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node'
import { HttpError, route, topic } from 'headgate'

const exporter = new InMemorySpanExporter()
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register()
const ofFrameworks = [new ExpressInstrumentation(), new FastifyOtelInstrumentation({ registerOnInitialization: true })]
registerInstrumentations({ instrumentations: [new HttpInstrumentation(), ...ofFrameworks] })
if (process.argv[2] !== 'all') for (const instrumentation of ofFrameworks) instrumentation.disable()

setInterval(() => {
  for (const span of exporter.getFinishedSpans()) {
    const { name, kind, status, attributes, events } = span
    const exceptions = events.map((event) => event.attributes['exception.message'])
    console.log(JSON.stringify({ name, kind, status: status.code, attributes, exceptions, ...span.spanContext() }))
  }
  exporter.reset()
}, 5)

class DatabaseDown extends Error {}
const fail = (error = new DatabaseDown('down')) => Promise.reject(error)
const get = (path, keys) => route({ method: 'GET', path, ...keys })
const after = (last) =>
  async function* (ctx) {
    yield* [1, 2]
    await last(ctx)
  }
const aborted = ({ signal }) => new Promise((resolve) => signal.addEventListener('abort', resolve))
let release
const news = topic({ name: 'news' })

const routes = [
  get('/items/:id.json/*rest', { stream: () => [1, 2, 3] }),
  get('/value', { handler: async () => 1 }),
  get('/missing', { handler: () => fail(new HttpError(404)) }),
  get('/broken', { handler: () => fail() }),
  get('/slow', { timeoutMs: 10, before: aborted, handler() {} }),
  get('/midway', { stream: after(() => fail()) }),
  get('/conflict', { stream: after(() => fail(new HttpError(409, 'Changed'))) }),
  get('/recovered', { stream: after(() => fail()), catch: () => [3] }),
  get('/endless', { stream: after(aborted) }),
  get('/feed', { stream: (ctx) => news.follow(ctx, { snapshot: () => [1, 2] }) }),
  get('/guarded', { handler() {} }),
  get('/outlives', {
    resumable: true,
    stream: after(() => new Promise((resolve) => (release = resolve)).then(() => fail())),
  }),
  get('/release', { handler: () => release() }),
]

// Instrumentations patch what is required after they are set up.
const require = createRequire(import.meta.url)
require('node:http')
const express = require('express')
const options = { routes, logger: false }
const onExpress = express()
const middleware = ({ path }) => (path === '/guarded' ? (_request, response) => response.sendStatus(401) : undefined)
onExpress.use('/shops/:shop', (await import('headgate/express')).headgate({ ...options, middleware }))
const server = onExpress.listen(0, '127.0.0.1')

const onFastify = require('fastify')()
const routeOptions = ({ path }) =>
  path === '/guarded' ? { onRequest: (_request, reply) => void reply.code(401).send() } : {}
await onFastify.register((await import('headgate/fastify')).headgate, {
  ...options,
  routeOptions,
  prefix: '/shops/:shop',
})
onFastify.get('/shops/7/dashboard', async () => (await onFastify.inject('/shops/7/broken')).statusCode)
await onFastify.listen({ host: '127.0.0.1', port: 0 })
console.log(JSON.stringify({ Express: server.address().port, Fastify: onFastify.server.address().port }))
