import { Type } from '@sinclair/typebox'
import fc from 'fast-check'
import { route } from 'headgate'
import { createClient } from 'headgate/client'
import { describe, expect, it } from 'vitest'
import { seeded } from '../support/seeded.js'
import { adapters, expresses, mount } from '../support/serve.js'

const PATHS = [
  '/r/*rest',
  '/r/:id',
  '/r/:id.gz',
  '/r/:id.csv',
  '/r/:id.tar.gz',
  '/r/all.csv',
  '/r/:id-v2/x',
  '/r/:id/x/*more',
]
const echo = (path, keys) => route({ method: 'GET', path, handler: ({ params }) => [path, { ...params }], ...keys })
const routes = PATHS.map((path) => echo(path))

describe.each(adapters)('a suffix or a rest on $name', (adapter) => {
  it.each([
    ['as listed', routes],
    ['reversed', routes.toReversed()],
  ])('loses to a plain segment, and a rest to all, with the routes %s', async (_name, listed) => {
    const server = await mount(adapter, listed)
    for (const [path, expected] of Object.entries({
      '/r/all.csv': ['/r/all.csv', {}],
      '/r/7.csv': ['/r/:id.csv', { id: '7' }],
      '/r/a.b%20c.csv.csv': ['/r/:id.csv', { id: 'a.b c.csv' }],
      '/r/7.tar.gz': ['/r/:id.tar.gz', { id: '7' }],
      '/r/7.gz': ['/r/:id.gz', { id: '7' }],
      '/r/7.CSV': ['/r/:id', { id: '7.CSV' }],
      '/r/7-v2/x': ['/r/:id-v2/x', { id: '7' }],
      '/r/7-v2/x/y/z': ['/r/:id/x/*more', { id: '7-v2', more: 'y/z' }],
      '/r/7.csv/%C3%A9/?a=b': ['/r/*rest', { rest: '7.csv/é/' }],
      '/r/a..b/.../%252e%252e': ['/r/*rest', { rest: 'a..b/.../%2e%2e' }],
    })) {
      expect((await server.send(path)).json(), path).toEqual(expected)
    }
    for (const path of ['/r', '/r/', '/r/.csv']) expect((await server.send(path)).status, path).toBe(404)
  })

  it('refuses a rest with a ".." segment, however it is spelt', async () => {
    const server = await mount(adapter, [echo('/f/*path')])
    for (const rest of ['..', '../a', 'a/..', 'a/../b', '%2e%2E/a', '.%2e', 'a%2f..%2Fb', 'a%5C..%5cb', '..\\a']) {
      expect((await server.send(`/f/${rest}`)).json().errors, rest).toEqual([
        {
          in: 'params',
          pointer: '#/path',
          detail: 'must not have a ".." segment',
          code: 'unsafe',
          params: { text: '..' },
        },
      ])
    }
  })

  it("gives the parameters to a schema, and to the route's own hooks", async () => {
    const seen = []
    const note = (request, _response, next) => (seen.push({ ...request.params }), next())
    const own = adapter.name.startsWith('Fastify')
      ? { routeOptions: () => ({ onRequest: note }) }
      : { middleware: () => note }
    const params = Type.Object({ id: Type.Integer(), path: Type.String() })
    const server = await mount(adapter, [echo('/:id.d/*path', { params })], own)
    expect((await server.send('/7.d/a/b')).json()[1]).toEqual({ id: 7, path: 'a/b' })
    expect(seen).toEqual([{ id: '7', path: 'a/b' }])
    expect((await server.send('/x.d/a')).status).toBe(400)
  })

  it('is written by the client', async () => {
    const api = createClient({ baseUrl: (await mount(adapter, routes)).url })
    for (const [path, params] of [
      ['/r/:id.csv', { id: 'a/b ?#' }],
      ['/r/*rest', { rest: 'ä b/%/?#.txt' }],
    ]) {
      expect(await api.call(`GET ${path}`, { params })).toEqual([path, params])
    }
    for (const rest of ['', 'a/../b', './a'])
      await expect(api.call('GET /r/*rest', { params: { rest } })).rejects.toThrow('Cannot send rest')
  })

  it('lets a route with a rest attach to a stream by its name', async () => {
    const to = route({
      method: 'POST',
      path: '/runs',
      formats: ['sse'],
      resumable: { key: () => 'a/b/c' },
      stream: () => [1],
    })
    const attach = { to, key: ({ params }) => params.name, replayEnded: true }
    const server = await mount(
      adapter,
      [to, route({ method: 'GET', path: '/runs/*name', attach })],
      {},
      { prefix: '/api' },
    )
    await server.send('/api/runs', { method: 'POST' })
    expect((await server.send('/api/runs/a/b%2Fc')).events()[0].data).toBe(1)
  })
})

it('any path finds the same route and parameters on every framework', async () => {
  const servers = await Promise.all(adapters.map((adapter) => mount(adapter, routes)))
  const piece = fc.constantFrom(
    '/',
    '/',
    'a',
    'x',
    'all',
    '.',
    '.csv',
    '.gz',
    '.tar',
    '-v2',
    '%2F',
    '%0A',
    '%25',
    '%20',
  )
  for (const pieces of fc.sample(fc.array(piece, { maxLength: 6 }), seeded(400))) {
    const path = `/r/${pieces.join('')}`
    const answers = await Promise.all(servers.map((server) => server.send(path)))
    const [first, ...others] = answers.map(({ status, text }) => (status === 200 ? text : status))
    expect(others, path).toEqual([first, first])
  }
})

describe.each(expresses)('on $name', (adapter) => {
  it("a rest cannot be spelt so as to pass the app's middleware by", async () => {
    const express = (app) => app.use('/f/secret', (_request, response) => response.sendStatus(401))
    const server = await mount(adapter, [echo('/f/*path')], {}, { express })
    expect((await server.send('/f/secret/a')).status).toBe(401)
    for (const rest of ['secret%2Fa', './secret/a', '%2e/secret/a', '/secret/a', 'secret%5Ca', '%73ecret/a']) {
      expect((await server.send(`/f/${rest}`)).status, rest).toBe(400)
    }
    expect((await server.send('/f/open%2Fa')).status).toBe(200)
  })

  it('metrics middleware finds the route', async () => {
    const labels = []
    const express = (app) =>
      app.use((request, response, next) => {
        response.on('finish', () => labels.push(request.baseUrl + request.route.path))
        next()
      })
    const server = await mount(adapter, routes, {}, { express, prefix: '/api' })
    await Promise.all([server.send('/api/r/7.csv'), server.ends.at(0)])
    expect(labels).toEqual(['/api/r/:id.csv'])
  })
})

it.each(['/*a/b', '/*a.csv', '/*', '/:a.:b', '/a:b', '/:a+b', '/:a/*a'])(
  'the path %s is refused at start-up',
  (path) => {
    expect(() => echo(path)).toThrow(/not supported|must come last|twice/)
  },
)
