// A table of wide rows as NDJSON on Fastify, in two ways.
import { pipeline, Transform } from 'node:stream'
import Fastify from 'fastify'
import pg from 'pg'
import QueryStream from 'pg-query-stream'
import { headgate } from '../../dist/fastify/index.js'
import { route } from '../../dist/index.js'
import { cursor } from '../../dist/pg/index.js'
import { Wide } from '../schemas.js'

const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL })
const text = 'select * from orders'
const app = Fastify()

app.get('/pg-query-stream', async (_request, reply) => {
  const connection = await pool.connect()
  const lines = new Transform({
    writableObjectMode: true,
    transform: (row, _encoding, done) => done(null, `${JSON.stringify(row)}\n`),
  })
  const rows = connection.query(new QueryStream(text, [], { batchSize: 500 }))
  return reply.type('application/x-ndjson').send(pipeline(rows, lines, () => connection.release()))
})

const stream = ({ signal }) => cursor(pool, { text }, { signal })
await app.register(headgate, { routes: [route({ method: 'GET', path: '/headgate', item: Wide, stream })] })

await app.ready()
export const { server } = app
