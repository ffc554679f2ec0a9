import type { AddressInfo } from 'node:net'
import Fastify from 'fastify'
import { handle, headgate } from 'headgate/fastify'
import { getOrder, mounted } from './routes.js'
import type { RunningServer, Settings } from './server.js'
import { site } from './site.js'

export async function listen({ host, port, options }: Settings): Promise<RunningServer> {
  const app = Fastify()
  await app.register(headgate, { ...options, routes: mounted, strict: true, prefix: '/api' })
  await app.register(headgate, { routes: site, strict: true })
  await app.register(headgate, options)
  app.get('/api/orders/:id', handle(getOrder))
  await app.listen({ host, port })
  return { port: (app.server.address() as AddressInfo).port, close: () => app.close() }
}
