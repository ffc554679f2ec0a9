import { Type } from '@sinclair/typebox'
import { HttpError } from 'headgate'
import { describe, expect, it } from 'vitest'
import { serve, ways } from '../support/serve.js'

const failing = (headers) => ({
  query: Type.Object({ n: Type.Optional(Type.Integer()) }),
  stream({ header }) {
    header('cache-control', 'max-age=600')
    throw new HttpError(404, 'None', { headers })
  },
})
const STOP = { accept: 'sse', headers: { 'last-event-id': 'headgate-end' } }

describe.each(ways)('Cache-Control on $name', (adapter) => {
  const cachingOf = async (server, ...request) => (await server.send(...request)).headers['cache-control']
  const all = (server) => Promise.all([['/'], ['/?n=x'], ['/', STOP]].map((request) => cachingOf(server, ...request)))

  it.each([false, true])(
    'is no-store for a problem and the 204 that stops (forwardErrors: %s)',
    async (forwardErrors) => {
      const handle = (_error, _request, response, _next) => response.sendStatus(500)
      const server = await serve(adapter, failing(), { forwardErrors }, { afterExpress: (app) => app.use(handle) })
      expect(await all(server)).toEqual(Array(3).fill('no-store'))
    },
  )

  it("is the app's own if it has set one", async () => {
    const set = (_request, response, next) => next(void response.header('cache-control', 'private'))
    const app = { fastify: (fastify) => fastify.addHook('onRequest', set), express: (express) => express.use(set) }
    expect(await all(await serve(adapter, failing(), {}, app))).toEqual(Array(3).fill('private'))
    expect(await cachingOf(await serve(adapter, failing({ 'Cache-Control': 'max-age=5' })))).toBe('max-age=5')
  })
})
