import { once } from 'node:events'
import type { AddressInfo } from 'node:net'
import express from 'express'
import { headgate } from 'headgate/express'
import { routes } from './routes.js'
import type { RunningServer, Settings } from './server.js'

export async function listen({ host, port, logger }: Settings): Promise<RunningServer> {
  const app = express()
  const gate = headgate({ routes, logger, formatParam: 'format' })
  app.use('/api', gate)
  const server = app.listen(port, host)
  await once(server, 'listening')
  return {
    port: (server.address() as AddressInfo).port,
    close: () => Promise.all([gate.close(), once(server.close(), 'close')]),
  }
}
