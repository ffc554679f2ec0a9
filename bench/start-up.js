// Declares and mounts 500 routes, no two with the same schemas, and reports how long that took.
import { Type } from '@sinclair/typebox'
import express from 'express'
import Fastify from 'fastify'
import { headgate as onExpress } from '../dist/express/index.js'
import { headgate as onFastify } from '../dist/fastify/index.js'
import { route } from '../dist/index.js'
import { Item } from './schemas.js'

const definitions = Array.from({ length: 500 }, (_, index) => ({
  method: 'GET',
  path: `/things${index}`,
  query: Type.Object({ limit: Type.Integer({ maximum: index }), name: Type.Optional(Type.String()) }),
  response: Type.Object({ ...Item.properties, [`extra${index}`]: Type.String() }),
  handler() {},
}))

const START = {
  'headgate-fastify': () =>
    Fastify()
      .register(onFastify, { routes: definitions.map(route) })
      .ready(),
  'headgate-express': () => express().use(onExpress({ routes: definitions.map(route) })),
  'fastify-readable'() {
    const app = Fastify()
    for (const { path, query, response, handler } of definitions)
      app.get(path, { schema: { querystring: query, response: { 200: response } } }, handler)
    return app.ready()
  },
}

const began = performance.now()
await START[process.argv[2]]()
process.send(performance.now() - began, () => process.disconnect())
