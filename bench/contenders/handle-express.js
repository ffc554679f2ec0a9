import { createServer } from 'node:http'
import express from 'express'
import { handle } from '../../dist/express/index.js'
import { routes } from '../routes.js'

const app = express()
for (const route of routes) app[route.method.toLowerCase()](route.path, handle(route))
export const server = createServer(app)
