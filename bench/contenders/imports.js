// An upload of wide rows on Fastify, each checked and then counted by an async handler.
import { createInterface } from 'node:readline'
import { Ajv } from 'ajv'
import formats from 'ajv-formats'
import { parse } from 'csv-parse'
import Fastify from 'fastify'
import { headgate } from '../../dist/fastify/index.js'
import { route, upload } from '../../dist/index.js'
import { Wide } from '../schemas.js'

const check = formats(new Ajv()).compile(Wide)
const convert = formats(new Ajv({ coerceTypes: true })).compile(Wide)

const PEERS = {
  async 'application/x-ndjson'(body, tally) {
    for await (const line of createInterface({ input: body, crlfDelay: Infinity })) {
      const row = JSON.parse(line)
      if (!check(row)) throw new Error('A bad row')
      tally.sum += row.number
    }
  },
  async 'text/csv'(body, tally) {
    for await (const row of body.pipe(parse({ columns: true }))) {
      if (!convert(row)) throw new Error('A bad row')
      tally.sum += row.number
    }
  },
}

const app = Fastify()
app.addContentTypeParser('*', (_request, _body, done) => done(null))
app.post('/peer', async ({ raw, headers }) => {
  const tally = { sum: 0 }
  await PEERS[headers['content-type']](raw, tally)
  return tally
})

async function handler({ body }) {
  const tally = { sum: 0 }
  for await (const row of body) tally.sum += row.number
  return tally
}
const importing = (path, keys) => route({ method: 'POST', path, bodyLimit: 2 ** 32, handler, ...keys })
await app.register(headgate, {
  routes: [
    importing('/headgate', { body: upload(Wide) }),
    importing('/sheet', { body: upload(Wide), sheet: { locale: 'de-DE', timeZone: 'Europe/Berlin' } }),
    importing('/form', { body: upload(Wide, { file: 'file', maxSkipped: 10_000 }) }),
  ],
})

await app.ready()
export const { server } = app
