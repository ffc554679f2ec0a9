import { createServer } from 'node:http'
import { OpenAPIHandler } from '@orpc/openapi/node'
import { os } from '@orpc/server'
import { items, pages, rowsOf } from '../items.js'

const get = (path, handler) =>
  os.route({ method: 'GET', path }).handler(({ input }) => handler({ ...input, count: Number(input?.count) }))

const handler = new OpenAPIHandler({
  items: get('/{route}', items),
  pages: get('/pages', async function* (query) {
    for await (const page of pages(query)) yield* page
  }),
  value: get('/value', () => rowsOf()[0]),
})

export const server = createServer((request, response) => handler.handle(request, response, { context: {} }))
