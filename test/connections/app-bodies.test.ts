import { text } from 'node:stream/consumers'
import multipart from '@fastify/multipart'
import { Type } from '@sinclair/typebox'
import { route } from 'headgate'
import multer from 'multer'
import { describe, expect, it } from 'vitest'
import { adapters, fastify, mount, serve } from '../support/serve.js'

const POST = { method: 'POST' }

describe.each(adapters)('a route with no body on $name', (adapter) => {
  it("leaves an upload to the app's multipart parser, beside a route that has one", async () => {
    const read = async (request) => request.file.buffer ?? (await request.file()).toBuffer()
    const routes = [
      route({ ...POST, path: '/file', handler: async ({ locals }) => String(await read(locals)) }),
      route({ ...POST, path: '/json', body: Type.Object({}), handler: ({ body }) => body }),
    ]
    const server = await mount(
      adapter,
      routes,
      { locals: (request) => request },
      { fastify: (app) => app.register(multipart), express: (app) => app.use('/file', multer().single('file')) },
    )
    const body = new FormData()
    body.append('file', new Blob(['é,1']), 'a.csv')
    expect(await (await fetch(`${server.url}/file`, { ...POST, body })).json()).toBe('é,1')
    expect((await fetch(`${server.url}/json`, { ...POST, body })).status).toBe(415)
  })

  it.each(['application/json', 'text/plain', 'application/x-unknown'])(
    'does not read %s if the app has added no parser for it',
    async (type) => {
      const locals = (request) => request.raw ?? request
      const server = await serve(adapter, { ...POST, handler: (ctx) => text(ctx.locals) }, { locals })
      expect((await server.send('/', { ...POST, headers: { 'content-type': type }, body: '{ ' })).json()).toBe('{ ')
    },
  )
})

describe("Fastify's bodyLimit", () => {
  const routeOptions = () => ({ bodyLimit: 2000 })

  it.each([
    ['of the server is the default', {}, {}, 1000, 1000],
    ['of the server may also be higher than 1 MiB', {}, {}, 2_000_000, 2_000_000],
    ['in routeOptions comes before that', {}, { routeOptions }, 1000, 2000],
    ["gives way to the mount's", {}, { routeOptions, bodyLimit: 3000 }, 1000, 3000],
    ["gives way to the route's", { bodyLimit: 500 }, { routeOptions }, 1000, 500],
  ])('%s', async (_name, own, options, bodyLimit, limit) => {
    const definition = { ...POST, body: Type.String(), handler() {}, ...own }
    const server = await serve(fastify, definition, options, { server: { bodyLimit } })
    const sendBytes = (size) => server.send('/', { ...POST, json: 'x'.repeat(size - 2) })
    expect((await sendBytes(limit)).status).toBe(204)
    expect((await sendBytes(limit + 1)).json()).toMatchObject({
      status: 413,
      detail: expect.stringContaining(`${limit} `),
    })
  })
})
