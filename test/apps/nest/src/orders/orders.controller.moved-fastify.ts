import { Controller, Get, Header, Post, Req, Res } from '@nestjs/common'
import type { FastifyRequest, FastifyReply } from 'fastify'
import { fromCallback } from 'headgate'
import { handle } from 'headgate/fastify'
import { Role } from '../auth/auth.guard.js'
import { ExportQuery, NewOrder, Order } from './orders.schemas.js'
import { type Order as PlacedOrder, OrdersService } from './orders.service.js'

@Controller('orders')
export class OrdersController {
  constructor(private readonly orders: OrdersService) {}

  private readonly placing = handle({
    body: NewOrder,
    response: Order,
    handler: ({ body, request }) => this.orders.place(request.user, body),
  })

  @Post()
  @Role('clerk')
  place(@Req() request: FastifyRequest, @Res() reply: FastifyReply): Promise<unknown> {
    return this.placing(request, reply)
  }

  private readonly exporting = handle({
    query: ExportQuery,
    item: Order,
    formats: ['ndjson'],
    stream: ({ query, request }) => this.orders.scan(request.user.shop, query.product),
  })

  @Get('export')
  @Header('x-robots-tag', 'noindex')
  export(@Req() request: FastifyRequest, @Res() reply: FastifyReply): Promise<unknown> {
    return this.exporting(request, reply)
  }

  private readonly following = handle({
    item: Order,
    formats: ['sse'],
    stream: ({ request }) =>
      fromCallback<PlacedOrder>(({ push, fail, end }) => {
        const subscription = this.orders
          .placedIn(request.user.shop)
          .subscribe({ next: push, error: fail, complete: end })
        return () => subscription.unsubscribe()
      }),
  })

  @Get('live')
  live(@Req() request: FastifyRequest, @Res() reply: FastifyReply): Promise<unknown> {
    return this.following(request, reply)
  }
}
