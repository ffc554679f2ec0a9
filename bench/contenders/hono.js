import { createAdaptorServer } from '@hono/node-server'
import { Hono } from 'hono'
import { stream, streamSSE } from 'hono/streaming'
import { items, pages, rowsOf, wantsSse } from '../items.js'

const app = new Hono()
app.get('/value', (context) => context.json(rowsOf()[0]))
app.get('/:route', (context) => {
  const query = { ...context.req.query(), count: Number(context.req.query('count')) }
  const isSse = wantsSse(context.req.header('accept'))
  return (isSse ? streamSSE : stream)(context, async (sink) => {
    const write = isSse
      ? (row) => sink.writeSSE({ data: JSON.stringify(row) })
      : (row) => sink.writeln(JSON.stringify(row))
    for await (const next of context.req.param('route') === 'pages' ? pages(query) : items(query)) {
      if (sink.aborted) return
      if (Array.isArray(next)) for (const row of next) await write(row)
      else await write(next)
    }
  })
})

export const server = createAdaptorServer(app)
