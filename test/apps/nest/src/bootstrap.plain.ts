import type { INestApplication } from '@nestjs/common'
import { createApp, type Platform } from './app.js'
import { OrdersController } from './orders/orders.controller.plain.js'

export function bootstrap(platform: Platform): Promise<INestApplication> {
  return createApp(platform, { controllers: [OrdersController] })
}
