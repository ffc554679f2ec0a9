import { Type } from '@sinclair/typebox'
import express, { type Request, type RequestHandler } from 'express'
import Fastify, { type FastifyRequest } from 'fastify'
import { route, upload } from 'headgate'
import * as onExpress from 'headgate/express'
import * as onFastify from 'headgate/fastify'
import { pino } from 'pino'
import { expectTypeOf } from 'vitest'

declare module 'fastify' {
  interface FastifyRequest {
    account: { id: number }
  }
}

declare global {
  namespace Express {
    interface Request {
      account: { id: number }
    }
  }
}

declare const requireUser: RequestHandler
const Line = Type.Object({ n: Type.Integer() })
const declared = route({
  method: 'GET',
  path: '/:name',
  handler(ctx) {
    expectTypeOf(ctx.request).toEqualTypeOf<unknown>()
    expectTypeOf(ctx.params.name).toEqualTypeOf<string>()
  },
})

const app = express()
app.use(onExpress.headgate({ timeoutMs: 1000, locals: (request) => request.account }))
app.use(onExpress.headgate())
app.get('/:name', onExpress.handle(declared))
app.get(
  '/orders/:id/lines',
  requireUser,
  onExpress.handle({
    params: Type.Object({ id: Type.Integer() }),
    item: Line,
    errors: { GONE_AWAY: { status: 410 } },
    async *stream({ params, request, error }) {
      expectTypeOf(params).toEqualTypeOf<{ id: number }>()
      expectTypeOf(request).toEqualTypeOf<Request>()
      if (params.id === 0) throw error('GONE_AWAY')
      yield { n: request.account.id }
    },
    catch(_error, { sent }) {
      expectTypeOf(sent).toEqualTypeOf<number>()
    },
  }),
)
expectTypeOf(onExpress.handle(declared)(app.request, app.response)).toEqualTypeOf<Promise<void>>()

const fastify = Fastify()
await fastify.register(onFastify.headgate)
await fastify.register(onFastify.headgate, { timeoutMs: 1000, locals: (request) => request.account })
fastify.get('/:name', onFastify.handle(declared))
fastify.post<{ Params: { id: string } }>(
  '/orders/:id',
  { bodyLimit: 1000 },
  onFastify.handle({
    body: upload(Line),
    response: Line,
    async handler({ body, request }) {
      expectTypeOf(request).toEqualTypeOf<FastifyRequest>()
      for await (const line of body) expectTypeOf(line).toEqualTypeOf<{ n: number }>()
      return { n: request.account.id }
    },
  }),
)
Fastify({ loggerInstance: pino() }).get<{ Reply: { n: number } }>('/', onFastify.handle({ handler: () => ({ n: 1 }) }))
Fastify({ http2: true }).get('/', onFastify.handle({ handler: () => 1 }))

// @ts-expect-error An item must fit its schema.
onExpress.handle({ item: Line, stream: () => [{ n: 'one' }] })
// @ts-expect-error The path is the framework's.
onFastify.handle({ path: '/', handler: () => 1 })
// @ts-expect-error
onFastify.handle({ method: 'GET', path: '/', handler: () => 1 })
// @ts-expect-error Only a mount has middleware.
onExpress.headgate({ middleware: () => requireUser })
