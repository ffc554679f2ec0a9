import compress from '@fastify/compress'
import { Type } from '@sinclair/typebox'
import compression from 'compression'
import Fastify from 'fastify'
import { HttpError } from 'headgate'
import { handle as handleOnFastify, headgate } from 'headgate/fastify'
import { describe, expect, it } from 'vitest'
import { expressFrameworks, frameworks, listen } from '../support/apps.js'
import { recordingLogger } from '../support/serve.js'
import { Journal, latch, untilAborted } from '../support/waiting.js'

class ApiError extends Error {
  status = 404
}

const throwing = (error) => () => {
  throw error
}

describe.each(frameworks)('errors on $name', ({ handle, create, setUp, onError }) => {
  async function failing(definition, options) {
    const [app, seen, { logs, logger }] = [create(), [], recordingLogger()]
    await setUp(app, { logger, ...options })
    app.get('/', handle(definition))
    onError(app, (error) => (seen.push(error), [error.status ?? 500, { ours: true }]))
    const response = await (await listen(app)).send('/')
    return { response, seen, line: await logs.at(0) }
  }

  it.each([
    ['check', (error) => ({ check: throwing(error), handler() {} })],
    ['before', (error) => ({ before: throwing(error), handler() {} })],
    ['handler', (error) => ({ handler: throwing(error) })],
    [
      'a generator',
      (error) => ({
        async *stream() {
          yield throwing(error)()
        },
      }),
    ],
  ])("give the app's own error from %s to its handler, as it is", async (_name, definitionOf) => {
    const error = new ApiError()
    const { response, seen, line } = await failing(definitionOf(error))
    expect([response.status, response.json(), seen[0] === error]).toEqual([404, { ours: true }, true])
    expect(line).toMatchObject({ level: 30, status: 404 })
    expect(line).not.toHaveProperty('code')
  })

  it('give it a plain object as it is, and wrap what Express would take for a signal', async () => {
    expect((await failing({ handler: throwing({ status: 409 }) })).seen).toEqual([{ status: 409 }])
    expect((await failing({ handler: throwing('route') })).seen).toMatchObject([{ cause: 'route' }])
  })

  it.each([
    [undefined, new HttpError(409), 409, 0],
    [true, new HttpError(409), 409, 1],
    [false, new ApiError(), 500, 0],
  ])('heed forwardErrors: %s, on the route and on the set-up', async (forwardErrors, error, status, forwarded) => {
    const handler = throwing(error)
    for (const { response, seen } of [
      await failing({ handler, forwardErrors }),
      await failing({ handler }, { forwardErrors }),
    ])
      expect([response.status, seen.length]).toEqual([status, forwarded])
  })

  it('end a stream that has opened, and are logged', async () => {
    const { response, seen, line } = await failing({
      async *stream() {
        yield 1
        throw new ApiError('midway')
      },
    })
    expect([response.complete, response.lines().at(-1).$error.status, seen]).toEqual([false, 500, []])
    expect(line).toMatchObject({ level: 50, err: { message: 'midway' } })
  })

  it('reject the promise that a controller gets, which otherwise lasts as long as the response', async () => {
    const [app, settled, release, error] = [create(), new Journal(), latch(), new ApiError()]
    const handler = handle({
      async *stream({ request }) {
        if (request.headers['x-fail']) throw error
        yield 1
        yield await release
      },
    })
    app.get('/', (request, response) => {
      const answer = (thrown) => (settled.add(thrown), response.status(404).send())
      handler(request, response).then(() => settled.add('ended'), answer)
    })
    const server = await listen(app)
    expect((await server.send('/', { headers: { 'x-fail': '1' } })).status).toBe(404)
    const reader = server.connect('/')
    await reader.received('1')
    expect(settled.all).toEqual([error])
    release.open(2)
    expect([(await reader.finished).lines(), await settled.at(1)]).toEqual([[1, 2], 'ended'])
  })
})

it.each([
  ['is left to the app', {}, false, []],
  ['is ours too under a logger of our own', {}, true, ['broken']],
  ['is ours too if the app never sees the first', { catch: throwing(new Error('second')) }, false, ['second']],
])('logging a forwarded error %s', async (_name, keys, hasLogger, logged) => {
  const [{ logs, logger }, ended] = [recordingLogger(), latch()]
  const app = Fastify({ loggerInstance: logger }).setErrorHandler((_error, _request, reply) => reply.code(500).send())
  await app.register(headgate, { onEnd: ended.open, ...(hasLogger && { logger }) })
  await app.get('/', handleOnFastify({ handler: throwing(new Error('broken')), ...keys })).inject('/')
  await ended
  expect(logs.all.filter(({ level }) => level > 30).map(({ err }) => err.message)).toEqual(logged)
})

describe.each(frameworks)('a value on $name', ({ handle, create, setUp }) => {
  it.each([['text'], [null], [0], [{ pipe: 1 }], [[1]]])('is JSON, even if it is %j', async (value) => {
    const [app, ends] = [create(), new Journal()]
    await setUp(app, { onEnd: (end) => ends.add(end) })
    const response = await (await listen(app.get('/', handle({ handler: () => value })))).send('/')
    expect([response.json(), response.headers['content-type']]).toEqual([value, 'application/json; charset=utf-8'])
    expect((await ends.at(0)).bytes).toBe(response.bytes.length)
  })

  it('is JSON under a type that the route has set', async () => {
    const handler = ({ header }) => (header('content-type', 'text/plain'), { a: 1 })
    const { text, headers } = await (await listen(create().get('/', handle({ handler })))).send('/')
    expect([text, headers['content-type']]).toEqual(['{"a":1}', 'text/plain'])
  })

  it('keeps a status that the app has set', async () => {
    const [app, handler] = [create(), handle({ handler: () => ({}) })]
    app.post('/', (request, response) => handler(request, response.status(201)))
    expect((await (await listen(app)).send('/', { method: 'POST' })).status).toBe(201)
  })
})

const user = () => ({ name: 'Ada', hash: 'secret', id: 1 })

it("Fastify's preSerialization and response schema still shape a value", async () => {
  const app = Fastify().addHook('preSerialization', async (_request, _reply, { hash: _hash, ...rest }) => rest)
  const response = { 200: Type.Object({ name: Type.String(), hash: Type.Optional(Type.String()) }) }
  const server = await listen(app.get('/', { schema: { response } }, handleOnFastify({ handler: user })))
  expect((await server.send('/')).json()).toEqual({ name: 'Ada' })
})

describe.each(expressFrameworks)("$name's res.json", ({ express, handle }) => {
  it('still shapes a value, and answers 304', async () => {
    const app = express().set('json replacer', (key, value) => (key === 'hash' ? undefined : value))
    const server = await listen(app.get('/', handle({ handler: user })))
    const { json, headers } = await server.send('/')
    expect(json()).toEqual({ name: 'Ada', id: 1 })
    expect((await server.send('/', { headers: { 'if-none-match': headers.etag } })).status).toBe(304)
  })

  it("fails through the app's error handler, without the route's headers", async () => {
    const app = express().set('json replacer', throwing(new ApiError()))
    app.get('/', handle({ handler: ({ attachment }) => (attachment('user.json'), user()) }))
    app.use((error, _request, response, _next) => response.status(error.status).end())
    const { status, headers } = await (await listen(app)).send('/')
    expect([status, headers['content-disposition']]).toEqual([404, undefined])
  })
})

describe('an item is not held back', () => {
  const waiting = {
    formats: ['json'],
    async *stream({ signal }) {
      yield 'first'
      await untilAborted(signal)
    },
  }
  async function expectFirstItem(app) {
    const reader = (await listen(app)).connect('/', { headers: { 'accept-encoding': 'gzip' } })
    expect((await reader.opened).headers).not.toHaveProperty('content-encoding')
    await reader.received('first')
    reader.leave()
  }

  it.each([
    ['with no set-up', [compress]],
    ['before the set-up', [compress, headgate]],
    ['after the set-up', [headgate, compress]],
  ])('by @fastify/compress, %s', async (_name, plugins) => {
    const app = Fastify()
    for (const plugin of plugins) await app.register(plugin)
    await expectFirstItem(app.get('/', handleOnFastify(waiting)))
  })

  it.each(expressFrameworks)('by compression on $name', async ({ express, handle }) => {
    await expectFirstItem(
      express()
        .use(compression({ threshold: 0 }))
        .get('/', handle(waiting)),
    )
  })
})

it('an onSend hook that a later plugin adds to the route still runs, and may fail the stream', async () => {
  const [app, ends] = [Fastify(), new Journal()]
  await app.register(headgate, { logger: false, onEnd: (end) => ends.add(end) })
  app.addHook('onRoute', (route) => {
    const onSend = async (request, reply) => {
      if (request.headers['x-fail'] && reply.statusCode === 200) throw new Error('No')
      void reply.header('x-seen', 'yes')
    }
    route.onSend = [route.onSend ?? [], onSend].flat()
  })
  async function* stream({ attachment, open }) {
    attachment('items.ndjson')
    open()
    yield 1
  }
  const server = await listen(app.get('/', handleOnFastify({ stream })))
  expect((await server.send('/')).headers['x-seen']).toBe('yes')
  const { status, headers } = await server.send('/', { headers: { 'x-fail': '1' } })
  expect([status, headers['content-disposition'], (await ends.at(1)).outcome]).toEqual([500, undefined, 'failed'])
})
