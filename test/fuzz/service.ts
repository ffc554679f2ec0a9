// The routes that the targets call, on each framework.
import { Agent, request } from 'node:http'
import { Type } from '@sinclair/typebox'
import { route, topic, upload } from 'headgate'
import { xlsx } from 'headgate/xlsx'
import { pino } from 'pino'
import { adapters } from '../support/servers.js'

export interface Server {
  name: string
  /** Says whether the request was accepted. Throws for a 5xx, and for an answer that is not whole. */
  send(path: string, headers?: Record<string, string>, body?: string | Buffer): Promise<boolean>
}

/** A valid text for each format that reads text. */
export const FORMATS = {
  date: '2024-01-31§',
  time: '09:30:00.1§Z',
  'date-time': '2024-01-31T09:30:00.1§Z',
  duration: 'P1§DT1H',
  uri: 'https://§a@example.com/§?b#c',
  'uri-reference': '//§example.com/§?b#c',
  'uri-template': '/a§/{b§}',
  url: 'https://§a@example§.com/',
  email: 'a§@example§.com',
  hostname: 'example§.com',
  ipv4: '127.0.0.1§',
  ipv6: '::1§',
  regex: '(a§)',
  uuid: '123e4567-e89b-12d3-a456-426614174000§',
  'json-pointer': '/a§/~0',
  'json-pointer-uri-fragment': '#/a§/~0',
  'relative-json-pointer': '1§/a',
  decimal: '-1§.5§',
  byte: 'YWJj§YQ==',
}

const Day = Type.Transform(Type.String({ format: 'date' }))
  .Decode((text) => new Date(text))
  .Encode((date) => date.toISOString())

export const Fields = Type.Partial(
  Type.Object({
    name: Type.String(),
    id: Type.Integer(),
    total: Type.Union([Type.Number(), Type.Null()]),
    price: Type.String({ format: 'decimal', title: 'Preis (€)' }),
    tags: Type.Array(Type.String()),
    paid: Type.Boolean(),
    status: Type.Union([Type.Literal('open'), Type.Literal('paid')]),
    day: Day,
    at: Type.String({ format: 'date-time' }),
    ids: Type.Array(Type.Integer(), { uniqueItems: true }),
    parts: Type.Array(Type.Object({ count: Type.Integer({ default: 1 }), day: Type.Optional(Day) })),
    any: Type.Unknown(),
  }),
)
const Flat = Type.Pick(Fields, ['name', 'id', 'ids', 'at'])
const Maps = Type.Array(Type.Record(Type.String(), Type.Integer()))
const Params = Type.Object({ ids: Type.Array(Type.Integer()), name: Type.String(), rest: Type.String() })

const handler = () => ({})
const stream = () => [{ id: 1 }]
const sheet = { locale: 'de-DE', timeZone: 'Europe/Berlin', empty: ['N/A'] }
const importing = (path: string, item: object, keys = {}, options = {}) =>
  route({
    method: 'POST',
    path,
    body: upload(item, options),
    ...keys,
    async handler({ body }) {
      let count = 0
      for await (const page of body.pages(50_000)) count += page.length
      return { count }
    },
  })

const news = topic({ name: 'news' })

const routes = [
  route({ method: 'GET', path: '/query', query: Fields, handler }),
  route({ method: 'GET', path: '/headers', headers: Flat, handler }),
  route({ method: 'GET', path: '/files/:ids/:name.csv/*rest', params: Params, handler }),
  route({ method: 'GET', path: '/stream', formats: ['ndjson', 'sse', 'csv'], compress: true, stream }),
  route({ method: 'GET', path: '/resume', formats: ['sse'], resumable: true, stream }),
  route({
    method: 'GET',
    path: '/feed',
    query: Type.Object({ key: Type.Array(Type.String()) }),
    formats: ['sse'],
    stream(ctx) {
      ctx.reconnectAt(0)
      return news.follow(ctx, { key: ctx.query.key })
    },
  }),
  route({ method: 'POST', path: '/body', body: Fields, handler }),
  route({
    method: 'POST',
    path: '/export',
    body: Type.String(),
    item: Flat,
    formats: ['csv'],
    stream: ({ body }) => [{ name: body }],
  }),
  route({ method: 'POST', path: '/echo', body: Maps, response: Maps, handler: ({ body }) => body }),
  route({
    method: 'POST',
    path: '/export-sheet',
    body: Type.String(),
    item: Flat,
    formats: ['csv'],
    sheet,
    stream: ({ body }) => [{ name: body }],
  }),
  route({
    method: 'GET',
    path: '/sheet',
    query: Type.Partial(Type.Object({ locale: Type.String(), timeZone: Type.String() })),
    formats: ['csv'],
    sheet: ({ query }) => query,
    stream,
  }),
  route({
    method: 'POST',
    path: '/export-columns',
    body: Type.Unknown(),
    item: Fields,
    formats: ['csv'],
    sheet: ({ body }) => ({ columns: body }),
    stream: () => [{ id: 1, any: { a: { b: 1 } } }],
  }),
  importing('/import', Fields),
  importing('/import-sheet', Fields, { sheet }, { maxSkipped: 1_000_000, file: 'file' }),
  importing('/import-workbook', Fields, { sheet }, { maxSkipped: 1000, formats: [xlsx()] }),
  route({
    method: 'POST',
    path: '/export-workbook',
    body: Type.String({ maxLength: 32_767 }),
    formats: [xlsx()],
    sheet: ({ body }) => ({
      columns: [
        { key: 'a', type: 'date-time' },
        { key: 'b', type: 'decimal' },
      ],
      name: body.slice(0, 5),
    }),
    stream: ({ body }) => [{ a: body, b: body }],
  }),
  importing('/import-any', Type.Record(Type.String(), Type.String())),
  ...Object.keys(FORMATS).map((format) =>
    route({ method: 'POST', path: `/format/${format}`, body: Type.String({ format }), handler }),
  ),
]

const APP = {
  server: { routerOptions: { maxParamLength: 2 ** 20 } },
  // On Express, a path with unusual spelling is compared with the app's middleware.
  express: (app) => app.use('/files/:id/private', (_request, response) => response.sendStatus(403)),
}

export function start(): Promise<Server[]> {
  return Promise.all(
    adapters.map(async (adapter) => {
      const { http } = await adapter.listen({ routes, logger: pino({ level: 'error' }) }, APP)
      // A connection that the server closes for being idle could be picked just as it goes.
      http.keepAliveTimeout = 0
      return { name: adapter.name, send: senderTo(http.address().port) }
    }),
  )
}

/** HTTP cannot carry every character in a path or a header, so each is sent as a client would send it. */
const inPath = (text: string) =>
  Buffer.from(text)
    .toString()
    .replace(/[^!-~]+/g, encodeURIComponent)
const inHeader = (text: string) => Buffer.from(text.replace(/[^\t\P{Cc}]/gu, ' ')).toString('latin1')

function senderTo(port: number): Server['send'] {
  const agent = new Agent({ keepAlive: true })
  return (path, given = {}, body) =>
    new Promise((resolve, reject) => {
      const headers = Object.fromEntries(Object.entries(given).map(([name, value]) => [name, inHeader(value)]))
      const method = body === undefined ? 'GET' : 'POST'
      request({ host: '127.0.0.1', port, agent, method, path: inPath(path), headers }, (response) => {
        const status = response.statusCode!
        if (status >= 500) reject(new Error(`was answered with ${status}`))
        response.on('error', reject).on('end', () => resolve(status < 400))
        response.resume()
      })
        .on('error', reject)
        .end(body === undefined ? undefined : Buffer.from(body))
    })
}
