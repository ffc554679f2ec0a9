import { runInThisContext } from 'node:vm'
import axios from 'axios'
import { logged } from 'headgate'
import { pino, stdSerializers } from 'pino'
import { pinoHttp } from 'pino-http'
import { transformSync } from 'esbuild'
import { describe, expect, it } from 'vitest'
import { serve, ways } from '../support/serve.js'
import { Journal, rejection } from '../support/waiting.js'

const mask = (text) => text?.replaceAll(/sk_\w+/g, '[token]')

function masking(error) {
  const plain = stdSerializers.err(error)
  return { ...plain, message: mask(plain.message), stack: mask(plain.stack), token: mask(plain.token) }
}

function leaky() {
  const cause = Object.assign(new Error('refused sk_inner'), { code: 'EAUTH', token: 'sk_field', params: ['hunter2'] })
  return new Error('failed with sk_outer', { cause: new AggregateError([cause], 'no host for sk_middle') })
}

describe.each(ways)("the app's own logger on $name", (adapter) => {
  /** Gives the first line above `info`, of a logger that the app has given to its framework. */
  async function lineFor(definition, options, httpOptions = { wrapSerializers: false, ...options }) {
    const lines = new Journal()
    const logger = pino({ level: 'warn', ...options }, { write: (line) => lines.add(line) })
    const server = await serve(
      adapter,
      definition,
      { logger: undefined },
      {
        server: { loggerInstance: logger },
        express: (app) => app.use(pinoHttp({ logger, autoLogging: false, quietReqLogger: true, ...httpOptions })),
      },
    )
    await server.send()
    const text = await lines.at(0)
    return { text, ...JSON.parse(text) }
  }
  const throwing = (error) => ({ handler: () => Promise.reject(error) })

  it('has its err serializer mask every error of the chain, which stays a chain', async () => {
    const { text, err } = await lineFor(throwing(leaky()), { serializers: { err: masking } })
    expect(text).not.toMatch(/sk_|hunter2/)
    expect(err).toMatchObject({
      message: 'failed with [token]',
      stack: expect.stringContaining('log-serializers.test.ts'),
      cause: { type: 'AggregateError', errors: [{ message: 'refused [token]', code: 'EAUTH', token: '[token]' }] },
    })
  })

  it.each([
    ['a thrown string', throwing('sk_text')],
    ['the error before catch', { ...throwing(leaky()), catch: () => Promise.reject(new Error('sk_second')) }],
    ['a background task', { handler: ({ background }) => background(Promise.reject(leaky())) }],
    ['finally', { handler: () => 1, finally: () => Promise.reject(leaky()) }],
    ['logged()', { handler: ({ log }) => logged(log, 'reading', () => Promise.reject(leaky())) }],
  ])('has it mask %s', async (_name, definition) => {
    const { text } = await lineFor(definition, { serializers: { err: masking } })
    expect(text).toContain('[token]')
    expect(text).not.toContain('sk_')
  })

  it.each([
    ['passes the error on', (error) => error],
    ['keeps causes', stdSerializers.errWithCause],
    ['calls toJSON', (error) => error.toJSON()],
    [
      'copies every property',
      (error) => Object.fromEntries(Object.getOwnPropertyNames(error).map((key) => [key, error[key]])),
    ],
  ])("withholds an HTTP client's request from a serializer that %s", async (_name, serializer) => {
    const upstream = await serve(adapter, throwing(new Error('down')))
    const error = await rejection(axios.get(upstream.url, { proxy: false, headers: { authorization: 'hunter2' } }))
    const { text, err } = await lineFor(throwing(error), { serializers: { err: serializer } })
    expect(err).toMatchObject({ message: 'Request failed with status code 500', code: 'ERR_BAD_RESPONSE' })
    expect(text).not.toContain('hunter2')
  })

  it('gives a serializer the class of the error, and what it asks for by name', async () => {
    class UpstreamError extends Error {
      response = { status: 418, headers: { cookie: 'hunter2' } }
    }
    const err = (error) => ({ upstream: error instanceof UpstreamError && { status: error.response.status } })
    expect((await lineFor(throwing(new UpstreamError('x')), { serializers: { err } })).err).toEqual({
      upstream: { status: 418 },
    })
  })

  it('keeps the type and the frames, and no message, where the serializer throws', async () => {
    const { text, err } = await lineFor(throwing(leaky()), { serializers: { err: (error) => error.no.such } })
    expect(err).toMatchObject({ type: 'Error', stack: expect.stringContaining('log-serializers.test.ts') })
    expect(text).not.toContain('sk_')
  })

  it('gives its hooks and formatters an Error, and heeds what they make of it', async () => {
    const error = Object.assign(new RangeError('failed with sk_outer', { cause: new Error('why') }), {
      params: ['hunter2'],
    })
    function logMethod(args, method) {
      const { err } = args[0]
      if (err instanceof Error) Object.assign(err, { message: mask(err.message), stack: mask(err.stack) })
      method.apply(this, args)
    }
    const hooked = await lineFor(throwing(error), { hooks: { logMethod } }, {})
    expect(hooked.err).toMatchObject({ type: 'RangeError', message: 'failed with [token]', cause: { message: 'why' } })
    expect([hooked.text.includes('sk_'), error.message]).toEqual([false, 'failed with sk_outer'])

    const log = ({ err, ...rest }) => ({ ...rest, isRange: err instanceof RangeError, error: err })
    const formatted = await lineFor(throwing(error), { formatters: { log } }, {})
    expect(formatted).toMatchObject({ isRange: true, error: { cause: { message: 'why' } } })
    expect(formatted.text).not.toContain('hunter2')
  })

  it('logs both errors of a SuppressedError', async () => {
    const source = `(async () => {
      await using lease = { [Symbol.asyncDispose]: () => Promise.reject(new Error('release failed')) }
      throw new Error('query failed')
    })()`
    // As the engine throws it where it can, and else as a compiler does.
    const target = `node${process.versions.node}`
    const error = await rejection(runInThisContext(transformSync(source, { target }).code))
    expect((await lineFor(throwing(error))).err).toMatchObject({
      type: 'SuppressedError',
      error: { message: 'release failed' },
      suppressed: { message: 'query failed' },
    })
  })

  it('cuts the middle out of a long message, after masking, and keeps the frames', async () => {
    const error = new Error(`start ${'sk_secret '.repeat(200_000)}end`)
    const { text, err } = await lineFor(throwing(error), { serializers: { err: masking } })
    expect(text.length).toBeLessThan(20_000)
    expect(err.message).toMatch(/^start .* \[cut\] .*end$/)
    expect(err.stack).toContain('log-serializers.test.ts')
    expect(text).not.toMatch(/sk_|secret/)
  })

  it('bounds a line of many long errors', async () => {
    const fields = Object.fromEntries(Array.from({ length: 100 }, (_, n) => [`f${n}`, 'x'.repeat(10_000)]))
    const level = (inner) => Object.assign(new AggregateError(Array(20).fill(inner), 'x'.repeat(100_000)), fields)
    const { text, err } = await lineFor(throwing(level(level(level(level(level(new Error('root'))))))))
    expect([err.type, text.length < 200_000]).toEqual(['AggregateError', true])
  })

  it('logs an error whose getter throws', async () => {
    const error = Object.defineProperty(new Error('x'), 'odd', { enumerable: true, get: () => error.no.such })
    expect(await lineFor(throwing(error))).toMatchObject({ msg: 'request failed', err: { type: 'NonError' } })
  })
})
