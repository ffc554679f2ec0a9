import { randomBytes } from 'node:crypto'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { connect } from '../support/http.js'
import { bundled, start } from '../support/programs.js'

const current = bundled('test/support/traced.ts')
const onSdk1 = bundled('test/support/traced.ts', {
  outfile: current.replace('.mjs', '-sdk1.mjs'),
  alias: { '@opentelemetry/sdk-trace-node': 'otel1-sdk', '@opentelemetry/instrumentation-http': 'otel1-http' },
})
const [UNSET, ERROR, SERVER] = [0, 2, 1]

describe.each([
  [2, 'all', current],
  [2, 'http', current],
  [1, 'http', onSdk1],
])('OpenTelemetry %i with the instrumentations "%s"', (_version, which, script) => {
  let app, ports
  beforeAll(async () => {
    app = start(process.execPath, [script, which])
    ports = JSON.parse((await app.printed(/^\{"Express".*/))[0])
  })
  afterAll(() => app.stop())

  function requestOf(framework, path, accept) {
    const traceId = randomBytes(16).toString('hex')
    const headers = { traceparent: `00-${traceId}-00000000000000a1-01` }
    const isOurs = (matches) => (line) => line.includes(traceId) && matches(JSON.parse(line))
    const span = async (matches = ({ kind }) => kind === SERVER) => JSON.parse(await app.lines.find(isOurs(matches)))
    return { ...connect(`http://127.0.0.1:${ports[framework]}`, `/shops/7${path}`, { headers, accept }), span }
  }
  const summary = ({ status, attributes, exceptions }) => [
    attributes['headgate.outcome'],
    attributes['headgate.items'],
    status,
    attributes['error.type'],
    ...exceptions,
  ]

  it("leaves the span of a Fastify app's own route alone when that injects a request", async () => {
    expect(summary(await requestOf('Fastify', '/dashboard').span())).toEqual([undefined, undefined, UNSET, undefined])
  })

  describe.each(['Fastify', 'Express'])('on %s', (framework) => {
    const request = (path, accept) => requestOf(framework, path, accept)

    it.each([
      ['/items/1.json/a/b', '/shops/:shop/items/:id.json/*rest'],
      ['/guarded', '/shops/:shop/guarded'],
    ])('names the span of %s by the route with its prefix', async (path, route) => {
      expect(await request(path).span()).toMatchObject({ name: `GET ${route}`, attributes: { 'http.route': route } })
    })

    it.each([
      ['/items/1.json/a', 'ndjson', ['completed', 3, UNSET, undefined]],
      ['/value', 'json', ['completed', 0, UNSET, undefined]],
      ['/missing', 'json', ['failed', 0, UNSET, undefined]],
      ['/midway', 'text/html', ['refused', 0, UNSET, undefined]],
      ['/recovered', 'sse', ['recovered', 3, UNSET, undefined]],
      ['/broken', 'json', ['failed', 0, ERROR, 'DatabaseDown', 'down']],
      ['/slow', 'json', ['failed', 0, ERROR, 'TIMEOUT', 'The response took longer than 10 ms']],
      ['/midway', 'ndjson', ['failed', 2, ERROR, 'DatabaseDown', 'down']],
      ['/midway', 'sse', ['failed', 2, ERROR, 'DatabaseDown', 'down']],
      ['/conflict', 'sse', ['failed', 2, ERROR, 'CONFLICT', 'Changed']],
    ])('says how %s ended, as %s', async (path, accept, expected) => {
      expect(summary(await request(path, accept).span())).toEqual(expected)
    })

    it.each(['/endless', '/feed'])('does not take a client that left %s for an error', async (path) => {
      const client = request(path)
      await client.received('2')
      client.leave()
      expect(summary(await client.span())).toEqual(['aborted', 2, UNSET, undefined])
    })

    it('has a producer that outlives its request report its own failure, in the same trace', async () => {
      const client = request('/outlives', 'sse')
      await client.received('data: 2')
      client.leave()
      expect(summary(await client.span())).toEqual(['aborted', 2, UNSET, undefined])
      request('/release')
      const own = await client.span(({ name }) => name === 'produce GET /shops/:shop/outlives')
      expect(summary(own)).toEqual(['failed', 2, ERROR, 'DatabaseDown', 'down'])
    })
  })
})
