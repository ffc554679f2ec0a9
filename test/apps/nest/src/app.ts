import 'reflect-metadata'
import { type INestApplication, Module, type ModuleMetadata, ValidationPipe } from '@nestjs/common'
import { APP_FILTER, APP_GUARD, NestFactory } from '@nestjs/core'
import { ExpressAdapter } from '@nestjs/platform-express'
import { FastifyAdapter } from '@nestjs/platform-fastify'
import { AuthGuard } from './auth/auth.guard.js'
import { ErrorsFilter } from './errors/errors.filter.js'
import { OrdersService } from './orders/orders.service.js'

export type Platform = 'express' | 'fastify'

@Module({
  providers: [
    OrdersService,
    { provide: APP_GUARD, useClass: AuthGuard },
    { provide: APP_FILTER, useClass: ErrorsFilter },
  ],
})
class AppModule {}

export async function createApp<App extends INestApplication>(
  platform: Platform,
  metadata: ModuleMetadata,
): Promise<App> {
  const adapter = platform === 'express' ? new ExpressAdapter() : new FastifyAdapter()
  const app = await NestFactory.create<App>({ module: AppModule, ...metadata }, adapter, {
    logger: false,
    abortOnError: false,
  })
  return app.setGlobalPrefix('api').useGlobalPipes(new ValidationPipe({ whitelist: true }))
}
