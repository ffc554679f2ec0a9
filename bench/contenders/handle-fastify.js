import Fastify from 'fastify'
import { handle, headgate } from '../../dist/fastify/index.js'
import { routes } from '../routes.js'

const app = Fastify()
await app.register(headgate)
for (const route of routes) app.route({ method: route.method, url: route.path, handler: handle(route) })
await app.ready()
export const { server } = app
