import swagger from '@fastify/swagger'
import { Validator } from '@seriousme/openapi-schema-validator'
import { Type } from '@sinclair/typebox'
import { Ajv2020 } from 'ajv/dist/2020.js'
import { route, upload } from 'headgate'
import { openapi } from 'headgate/openapi'
import SwaggerClient from 'swagger-client'
import { describe, expect, it } from 'vitest'
import { fastify, mount } from '../support/serve.js'
import { collect } from '../support/waiting.js'

const Flat = Type.Object({ status: Type.String(), min: Type.Integer() })
const Fields = Type.Object({
  text: Type.String(),
  flag: Type.Boolean(),
  numbers: Type.Array(Type.Number()),
  words: Type.Array(Type.String()),
  one: Type.Array(Type.String()),
  filter: Type.Optional(Flat),
  counts: Type.Record(Type.String(), Type.Integer()),
  deep: Type.Object({ tags: Type.Array(Type.String()), inner: Flat }),
  rows: Type.Array(Flat),
  grid: Type.Array(Type.Array(Type.Integer())),
})
const flat = { status: 'a&b=c, ü+', min: 2 }
const fields = {
  text: '{"not":"json"} 100% a+b',
  flag: false,
  numbers: [1.5, -2],
  words: ['a,b', 'c d'],
  one: ['a,b'],
  filter: flat,
  counts: { 'a b': 1 },
  deep: { tags: ['x', 'y,z'], inner: flat },
  rows: [flat, flat],
  grid: [
    [1, 2],
    [3, 4],
  ],
}

const echo = (operationId, keys) =>
  route({
    method: 'GET',
    path: `/${operationId}`,
    operationId,
    handler: ({ params, query, headers, body }) => ({ ...params, ...query, ...headers, ...body }),
    ...keys,
  })

const routes = [
  echo('query', { query: Fields }),
  echo('record', { query: Type.Record(Type.String(), Type.Integer()) }),
  echo('form', { method: 'POST', body: Fields }),
  echo('path', {
    path: '/path/:ids/:name.csv/*rest',
    params: Type.Object({ ids: Type.Array(Type.Integer()), name: Type.String(), rest: Type.String() }),
  }),
  echo('headers', {
    headers: Type.Object({ authorization: Type.String(), 'X-Ids': Type.Array(Type.Integer()), 'x-on': Type.Boolean() }),
  }),
  route({
    method: 'POST',
    path: '/import',
    operationId: 'import',
    body: upload(Flat),
    handler: ({ body }) => collect(body),
  }),
  echo('order', {
    method: 'POST',
    status: 201,
    query: Type.Object({ code: Type.Optional(Type.String()) }),
    errors: {
      SOLD_OUT: { status: 409, detail: 'Sold out', data: Type.Object({ sku: Type.String() }) },
      CLOSED: { status: 409 },
      TOO_YOUNG: { status: 400 },
    },
    openapi: {
      security: [{ bearer: [] }],
      'x-owner': 'sales',
      responses: { 201: { description: 'Placed.' } },
      parameters: [{ in: 'query', name: 'code', deprecated: true }],
    },
    handler({ query, error }) {
      throw error(query.code, { data: { sku: 'A1' } })
    },
  }),
]
const bearer = { type: 'http', scheme: 'bearer' }

async function own(version) {
  const server = await mount(fastify, routes)
  const document = openapi(routes, { info: { title: 'Shop', version: '1' }, servers: [{ url: server.url }], version })
  document.components.securitySchemes.bearer = bearer
  return { server, document }
}

async function ofPlugin(version, options, more) {
  const settings = {
    openapi: {
      openapi: version,
      components: { securitySchemes: { bearer, key: { type: 'apiKey', in: 'header', name: 'x-key' } } },
      ...more,
    },
  }
  const server = await mount(fastify, routes, options, { fastify: (app) => app.register(swagger, settings) })
  return { server, document: { ...JSON.parse(JSON.stringify(server.app.swagger())), servers: [{ url: server.url }] } }
}

describe.each([
  ['3.1', () => own('3.1')],
  ['3.2', () => own('3.2')],
  ["@fastify/swagger's 3.1", () => ofPlugin('3.1.0')],
  ["@fastify/swagger's 3.0", () => ofPlugin('3.0.3')],
])('the document in %s', (_name, make) => {
  it('has swagger-client send each kind of parameter so that it arrives as it was given', async () => {
    const { document: spec } = await make()
    const call = async (operationId, request) =>
      (await SwaggerClient.execute({ spec, operationId, ...request }).catch((error) => error.response)).body
    expect(await call('query', { parameters: fields })).toEqual(fields)
    expect(
      await call('form', { requestBody: fields, requestContentType: 'application/x-www-form-urlencoded' }),
    ).toEqual(fields)
    expect(await call('form', { requestBody: fields, requestContentType: 'application/json' })).toEqual(fields)
    expect(await call('record', { parameters: { query: { a: 1, b: 2 } } })).toEqual({ a: 1, b: 2 })
    const params = { ids: [1, 2], name: 'a b.c', rest: 'x/ü.txt' }
    expect(await call('path', { parameters: params })).toEqual(params)
    const headers = { 'X-Ids': [1, 2], 'x-on': true }
    const securities = { authorized: { authorizationHeader: 'Bearer 1' } }
    expect(await call('headers', { parameters: headers, securities })).toEqual({
      ...headers,
      authorization: 'Bearer 1',
    })
  })

  it('describes the three types of an upload', async () => {
    const { document: spec } = await make()
    const { requestBody, responses } = spec.paths['/import'].post
    expect([Object.keys(requestBody.content), Object.keys(responses)]).toEqual([
      ['application/json', 'application/x-ndjson', 'text/csv'],
      ['200', '204', '400', '413', '415', 'default'],
    ])
    for (const [requestContentType, body] of [
      ['application/json', [{ status: 'a', min: 1 }]],
      ['application/x-ndjson', '{"status":"a","min":1}'],
      ['text/csv', 'status,min\na,1'],
    ]) {
      const response = await SwaggerClient.execute({
        spec,
        operationId: 'import',
        requestContentType,
        requestBody: body,
      })
      expect(response.body).toEqual([{ status: 'a', min: 1 }])
    }
  })

  it("shows the status, each declared error as it is sent, and the route's own additions", async () => {
    const { document, server } = await make()
    const operation = document.paths['/order'].post
    expect(Object.keys(operation.responses)).toEqual(['201', '400', '409', 'default'])
    expect(operation).toMatchObject({
      security: [{ bearer: [] }],
      'x-owner': 'sales',
      parameters: [{ name: 'code', deprecated: true, schema: { type: 'string' } }],
      responses: {
        201: { description: 'Placed.', content: {} },
        409: { description: '`SOLD_OUT`: Sold out\n\n`CLOSED`: Conflict' },
      },
    })
    expect(JSON.stringify(document)).not.toContain('x-headgate')

    const ajv = new Ajv2020({ keywords: ['components'], validateSchema: false })
    const fits = (status, problem) =>
      ajv.validate(
        { ...operation.responses[status].content['application/problem+json'].schema, components: document.components },
        problem,
      )
    for (const query of ['code=SOLD_OUT', 'code=CLOSED', 'code=TOO_YOUNG', 'code=a&code=b']) {
      const { status, json } = await server.send(`/order?${query}`, { method: 'POST' })
      expect(fits(status, json()), query).toBe(true)
      expect(fits(409, { ...json(), code: 'SOLD_OUT', data: {} })).toBe(false)
      expect(fits(409, { ...json(), code: 'CONFLICT' })).toBe(true)
    }
  })
})

it.each([
  ['3.1', () => own('3.1')],
  ['3.2', () => own('3.2')],
  ["@fastify/swagger's 3.1", () => ofPlugin('3.1.0')],
])('that document is valid in %s', async (_name, make) => {
  expect(await new Validator().validate((await make()).document)).toEqual({ valid: true })
})

it("routeOptions adds responses to the route's own", async () => {
  const routeOptions = () => ({ schema: { response: { 401: { description: 'Sign in.', type: 'object' } } } })
  const { document } = await ofPlugin('3.1.0', { routeOptions })
  expect(Object.keys(document.paths['/order'].post.responses)).toEqual(['201', '400', '401', '409', 'default'])
})

it('routeOptions replaces only what it gives of a response that the route has too', async () => {
  const response = { 201: { description: 'Made.' }, 409: { type: 'object', properties: { a: { type: 'string' } } } }
  const { document } = await ofPlugin('3.1.0', { routeOptions: () => ({ schema: { response } }) })
  expect(document.paths['/order'].post.responses).toMatchObject({
    201: { content: { 'application/json': {} } },
    409: {
      content: {
        'application/json': { schema: response[409] },
        'application/problem+json': { schema: { anyOf: expect.any(Array) } },
      },
    },
  })
})

it.each([
  [[{ bearer: [] }], undefined],
  [[{ key: [] }], [{ key: [], authorizationHeader: [] }]],
])("a declared authorization header is still sent under the document's security %j", async (security, expected) => {
  const { document } = await ofPlugin('3.1.0', {}, { security })
  expect(document.paths['/headers'].get.security).toEqual(expected)
})

it('JSON in a parameter gets the checks of a JSON body', async () => {
  const server = await mount(fastify, [echo('a', { query: Type.Required(Type.Pick(Fields, ['grid'])) })])
  const faultIn = async (text) => {
    const { errors } = (await server.send(`/a?grid=${encodeURIComponent(text)}`)).json()
    expect(errors).toHaveLength(1)
    return errors[0]
  }
  expect(await faultIn('[[9007199254740993]]')).toMatchObject({
    pointer: '#/grid/0/0',
    detail: expect.stringContaining('digits'),
  })
  expect(await faultIn('[[1]')).toMatchObject({ pointer: '#/grid', detail: expect.stringContaining('not valid JSON') })
  expect(await faultIn('[["1"]]')).toMatchObject({ pointer: '#/grid/0/0' })
})
