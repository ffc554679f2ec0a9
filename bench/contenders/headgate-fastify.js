import Fastify from 'fastify'
import { headgate } from '../../dist/fastify/index.js'
import { routes } from '../routes.js'

const app = Fastify()
await app.register(headgate, { routes, strict: true })
await app.ready()
export const { server } = app
