import { Controller, Get, Header, Post, Req, Res } from '@nestjs/common'
import type { Request, Response } from 'express'
import { fromCallback } from 'headgate'
import { handle } from 'headgate/express'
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
  place(@Req() request: Request, @Res() response: Response): Promise<unknown> {
    return this.placing(request, response)
  }

  private readonly exporting = handle({
    query: ExportQuery,
    item: Order,
    formats: ['ndjson'],
    stream: ({ query, request }) => this.orders.scan(request.user.shop, query.product),
  })

  @Get('export')
  @Header('x-robots-tag', 'noindex')
  export(@Req() request: Request, @Res() response: Response): Promise<unknown> {
    return this.exporting(request, response)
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
  live(@Req() request: Request, @Res() response: Response): Promise<unknown> {
    return this.following(request, response)
  }
}
