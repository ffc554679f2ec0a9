import { once } from 'node:events'
import { createServer } from 'node:http'
import express from 'express'
import { items, pages, rowsOf, toFrame } from '../items.js'

const app = express()
app.get('/value', ({ query }, response) => response.json(rowsOf()[query.id]))
app.get('/async', async ({ query }, response) => response.json(rowsOf('wide')[query.id]))
app.get('/pages', async ({ query, headers: { accept } }, response) => {
  const frame = toFrame(accept)
  response.setHeader('content-type', accept)
  for await (const page of pages({ ...query, count: Number(query.count) })) {
    for (const row of page) if (!response.write(frame(row))) await once(response, 'drain')
  }
  response.end()
})
app.get('/:route', async ({ query, headers: { accept } }, response) => {
  response.setHeader('content-type', accept)
  for await (const frame of items({ ...query, count: Number(query.count) }, toFrame(accept))) {
    if (!response.write(frame)) await once(response, 'drain')
  }
  response.end()
})

export const server = createServer(app)
