import { once } from 'node:events'
import type { AddressInfo } from 'node:net'
import express from 'express'
import { handle, headgate } from 'headgate/express'
import { getOrder, mounted } from './routes.js'
import type { RunningServer, Settings } from './server.js'
import { site } from './site.js'

export async function listen({ host, port, options }: Settings): Promise<RunningServer> {
  const app = express()
  const gate = headgate({ ...options, routes: mounted, strict: true })
  const siteGate = headgate({ routes: site, strict: true })
  app.use('/api', gate).use(siteGate)
  app.get('/api/orders/:id', headgate(options), handle(getOrder))
  const server = app.listen(port, host)
  await once(server, 'listening')
  return {
    port: (server.address() as AddressInfo).port,
    close: () => Promise.all([gate.close(), siteGate.close(), once(server.close(), 'close')]),
  }
}
