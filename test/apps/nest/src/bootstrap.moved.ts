import type { INestApplication } from '@nestjs/common'
import type { NestFastifyApplication } from '@nestjs/platform-fastify'
import { headgate as onExpress } from 'headgate/express'
import { headgate as onFastify } from 'headgate/fastify'
import { createApp, type Platform } from './app.js'
import { OrdersController as ExpressController } from './orders/orders.controller.moved-express.js'
import { OrdersController as FastifyController } from './orders/orders.controller.moved-fastify.js'

const options = { shutdownGraceMs: 100, logger: false } as const

export async function bootstrap(platform: Platform): Promise<INestApplication> {
  if (platform === 'fastify') {
    const app = await createApp<NestFastifyApplication>(platform, { controllers: [FastifyController] })
    await app.register(onFastify, options)
    return app
  }
  const gate = onExpress(options)
  // Nest runs this hook before it closes the server, which waits for every open response.
  const closesGate = { provide: 'headgate', useValue: { beforeApplicationShutdown: () => gate.close() } }
  const app = await createApp(platform, { controllers: [ExpressController], providers: [closesGate] })
  return app.use(gate)
}
