import { Validator } from '@seriousme/openapi-schema-validator'
import { Ajv2020 } from 'ajv/dist/2020.js'
import { openapi } from 'headgate/openapi'
import { describe, expect, it } from 'vitest'
import { routes } from '../support/described-routes.js'
import { fastify, mount } from '../support/serve.js'

const info = { title: 'Maps', version: '1.0.0' }

const ajv = new Ajv2020({ strictTypes: false, strictTuples: false, validateFormats: false, keywords: ['components'] })

/** A check for one schema of a document. Ajv refuses a schema that is not valid 2020-12, or has a loose reference. */
function checker({ components }, schema) {
  for (const named of Object.values(components.schemas)) expect(ajv.validateSchema(named)).toBe(true)
  return ajv.compile({ ...schema, components })
}

function schemasIn(value) {
  if (typeof value !== 'object') return []
  return Object.entries(value).flatMap(([key, inner]) =>
    key === 'schema' || key === 'itemSchema' ? [inner] : schemasIn(inner),
  )
}

describe.each([
  ['3.1', 'schema'],
  ['3.2', 'itemSchema'],
])('OpenAPI %s', (version, member) => {
  const document = openapi(routes, { info, servers: [{ url: '/api' }], version })
  const points = document.paths['/shops/{id}/points'].get

  it('is valid, and so is every schema in it', async () => {
    const validator = new Validator()
    expect(await validator.validate(structuredClone(document))).toEqual({ valid: true })
    expect(validator.version).toBe(version)
    for (const schema of schemasIn(document.paths)) checker(document, schema)
    expect(JSON.stringify(document)).not.toMatch(/"\$(id|defs)"/)
    expect(JSON.stringify(document).includes('itemSchema')).toBe(version === '3.2')
  })

  it('lists the parameters', () => {
    expect(points).toMatchObject({ operationId: 'listPoints', summary: 'List points', tags: ['maps'] })
    expect(points.parameters).toMatchObject([
      { name: 'id', in: 'path', required: true, schema: { type: 'integer' } },
      { name: 'limit', in: 'query', required: false, description: 'How many', schema: { default: 10 } },
      { name: 'kind', in: 'query', required: true },
      { name: 'near', in: 'query', required: false, style: 'deepObject', explode: true },
      { name: 'X-Tenant', in: 'header', required: true },
    ])
    expect(document.paths['/categories/{name}'].patch.parameters).toMatchObject([
      { name: 'name', in: 'path', schema: { type: 'string' } },
      { name: 'dry', required: false, schema: { type: 'boolean' } },
    ])
  })

  it('shows both the value and the items of a route with streamWhen', () => {
    const { content } = document.paths['/answers'].post.responses[200]
    expect(content['application/json'].schema.required).toEqual(['whole'])
    expect(JSON.stringify(content['text/event-stream'])).toContain('"required":["part"]')
  })

  it('shows how a resumable stream is resumed', () => {
    const { parameters, responses } = document.paths['/search'].get
    expect(parameters.slice(-2)).toMatchObject([
      { name: 'Last-Event-ID', in: 'header' },
      { name: 'lastEventId', in: 'query' },
    ])
    expect(responses).toHaveProperty('410')
  })

  it('keeps two recursive schemas of one name apart, and shares one that is used twice', () => {
    const { post, put } = document.paths['/trees']
    const nested = (leaf) => ({ leaf, children: [{ leaf, children: [] }] })
    const [body, value] = [post.requestBody, post.responses[200]].map(({ content }) =>
      checker(document, content['application/json'].schema),
    )
    expect([body(nested('a')), body(nested(1)), value(nested('a')), value(nested(1))]).toEqual([
      true,
      false,
      false,
      true,
    ])
    expect(put.responses[200]).toEqual(post.responses[200])
    expect([post.requestBody.required, put.requestBody.required]).toEqual([true, false])
    expect(Object.keys(post.responses)).toEqual(['200', '400', '413', '415', 'default'])
  })

  it('describes what the server really sends', async () => {
    const server = await mount(fastify, routes)
    const get = (accept) => server.send('/shops/1/points?kind=a', { accept, headers: { 'x-tenant': 'a' } })
    const { content } = points.responses[200]
    expect(Object.keys(content)).toEqual([
      'application/x-ndjson',
      'application/jsonl',
      'text/event-stream',
      'application/json',
      'text/csv',
      'text/plain',
      'application/octet-stream',
    ])

    const isLine = checker(document, content['application/x-ndjson'][member])
    expect([...(await get('ndjson')).lines(), { at: [1, 2, 3], note: null }].map((line) => isLine(line))).toEqual([
      true,
      true,
      false,
    ])

    const isEvent = checker(document, content['text/event-stream'][member])
    const events = [...(await get('sse')).events(), ...(await server.send('/search', { accept: 'sse' })).events()]
    expect(events.map((event) => [event.event, isEvent({ ...event, data: JSON.stringify(event.data) })])).toEqual([
      [undefined, true],
      ['failure', true],
      ['done', true],
    ])

    const isProblem = checker(document, points.responses[400].content['application/problem+json'].schema)
    expect(isProblem((await server.send('/shops/x/points')).json())).toBe(true)
  })
})

it.each([
  [routes, {}, 'info is required'],
  [routes, { info, version: '3.0' }, "version must be '3.1' or '3.2'"],
  [[routes[0], routes[0]], { info }, 'is listed twice'],
])('openapi() refuses a mistake: %#', (list, options, message) => {
  expect(() => openapi(list, options)).toThrow(message)
})
