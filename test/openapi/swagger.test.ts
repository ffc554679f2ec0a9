import swagger from '@fastify/swagger'
import { Validator } from '@seriousme/openapi-schema-validator'
import { expect, it } from 'vitest'
import { routes } from '../support/described-routes.js'
import { fastify, mount } from '../support/serve.js'

async function documented(settings, options = {}) {
  const server = await mount(fastify, routes, options, {
    prefix: '/api',
    fastify: (app) => app.register(swagger, settings),
  })
  return { server, document: JSON.parse(JSON.stringify(server.app.swagger())) }
}

it("routes appear in @fastify/swagger's document, and are still validated by headgate", async () => {
  const { server, document } = await documented({ openapi: { openapi: '3.1.0' } })
  expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true })
  const { get, ...others } = document.paths['/api/shops/{id}/points']
  expect(others).toEqual({})
  expect(get.summary).toBe('List points')
  expect(get.parameters.map(({ name, required }) => `${name} ${required}`)).toEqual([
    'limit false',
    'kind true',
    'near false',
    'id true',
    'X-Tenant true',
  ])
  expect(get.responses[200].content).toHaveProperty(['text/event-stream', 'schema', 'oneOf'])
  expect(get.responses[400].content['application/problem+json'].schema).toEqual({
    $ref: '#/components/schemas/Problem',
  })
  expect((await server.send('/api/shops/x/points')).json().code).toBe('INVALID_REQUEST')
})

it.each([
  ['its default, Swagger 2', {}, ['definitions']],
  ['OpenAPI 3.0', { openapi: {} }, ['components', 'schemas']],
])('they appear in %s too, with every reference defined', async (_name, settings, home) => {
  const { document } = await documented(settings)
  expect(Object.keys(document.paths)).toEqual([
    '/api/answers',
    '/api/answers/{id}',
    '/api/shops/{id}/points',
    '/api/trees',
    '/api/categories/{name}',
    '/api/search',
    '/api/steps',
  ])
  const references = Array.from(JSON.stringify(document).matchAll(/"\$ref":"#\/(.*?)"/g), ([, path]) => path.split('/'))
  expect(references).toContainEqual([...home, 'Problem'])
  for (const path of references) expect(document).toHaveProperty(path)
})

it('routeOptions can add to a route, or hide it', async () => {
  const routeOptions = ({ path }) => ({ schema: path === '/search' ? { deprecated: true } : { hide: true } })
  const { document } = await documented({ openapi: {} }, { routeOptions })
  expect(Object.entries(document.paths)).toMatchObject([['/api/search', { get: { deprecated: true } }]])
})
