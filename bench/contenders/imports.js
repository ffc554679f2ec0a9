// An upload of wide rows on Fastify, each checked and then counted by an async handler.
import { createInterface } from 'node:readline'
import { Ajv } from 'ajv'
import formats from 'ajv-formats'
import { parse } from 'csv-parse'
import Fastify from 'fastify'
import Papa from 'papaparse'
import { inferSchema, initParser } from 'udsv'
import { headgate } from '../../dist/fastify/index.js'
import { route, upload } from '../../dist/index.js'
import { Wide } from '../schemas.js'

const check = formats(new Ajv()).compile(Wide)
const convert = formats(new Ajv({ coerceTypes: true })).compile(Wide)

function count(row, isValid, tally) {
  if (!isValid(row)) throw new Error('A bad row')
  tally.sum += row.number
}

/** uDSV would guess each column's type from the first rows. It is told them, and leaves the times as text for Ajv. */
const UDSV_TYPES = { number: 'n', total: 'n', weight: 'n', gift: 'b:true' }

const PEERS = {
  async readline(body, tally) {
    for await (const line of createInterface({ input: body, crlfDelay: Infinity }))
      count(JSON.parse(line), check, tally)
  },
  async 'csv-parse'(body, tally) {
    for await (const row of body.pipe(parse({ columns: true }))) count(row, convert, tally)
  },
  papaparse: (body, tally) =>
    new Promise((complete, error) => {
      const chunk = ({ data }) => data.forEach((row) => count(row, convert, tally))
      Papa.parse(body.setEncoding('utf8'), { header: true, skipEmptyLines: true, chunk, complete, error })
    }),
  async udsv(body, tally) {
    let parser
    for await (const text of body.setEncoding('utf8')) {
      if (!parser) {
        const schema = inferSchema(text)
        for (const column of schema.cols) column.type = UDSV_TYPES[column.name] ?? 's'
        parser = initParser(schema)
      }
      parser.chunk(text, parser.typedObjs, (row) => count(row, check, tally))
    }
    parser.end()
  },
}

const app = Fastify()
app.addContentTypeParser('*', (_request, _body, done) => done(null))
app.post('/peer/:name', async ({ raw, params }) => {
  const tally = { sum: 0 }
  await PEERS[params.name](raw, tally)
  return tally
})

async function handler({ body }) {
  const tally = { sum: 0 }
  for await (const row of body) tally.sum += row.number
  return tally
}
function withListener({ body }) {
  body.onSkip(async () => {})
  return handler({ body })
}
const importing = (path, keys) => route({ method: 'POST', path, bodyLimit: 2 ** 32, handler, ...keys })
await app.register(headgate, {
  routes: [
    importing('/headgate', { body: upload(Wide) }),
    importing('/sheet', { body: upload(Wide), sheet: { locale: 'de-DE', timeZone: 'Europe/Berlin' } }),
    importing('/skipping', {
      body: upload(Wide, { maxSkipped: Infinity }),
      handler: withListener,
    }),
    importing('/form', { body: upload(Wide, { file: 'file', maxSkipped: 10_000 }) }),
  ],
})

await app.ready()
export const { server } = app
