import { Readable } from 'node:stream'
import {
  type BeforeApplicationShutdown,
  Body,
  Controller,
  Get,
  Header,
  type MessageEvent,
  Post,
  Query,
  Req,
  Sse,
  StreamableFile,
} from '@nestjs/common'
import { map, type Observable, Subject, takeUntil } from 'rxjs'
import { Role } from '../auth/auth.guard.js'
import type { User } from '../auth/user.js'
import { ExportQueryDto, NewOrderDto } from './orders.dto.js'
import { type Order, OrdersService } from './orders.service.js'

@Controller('orders')
export class OrdersController implements BeforeApplicationShutdown {
  private readonly closing = new Subject<void>()

  constructor(private readonly orders: OrdersService) {}

  @Post()
  @Role('clerk')
  place(@Req() request: { user: User }, @Body() body: NewOrderDto): Promise<Order> {
    return this.orders.place(request.user, body)
  }

  @Get('export')
  @Header('x-robots-tag', 'noindex')
  async export(@Req() request: { user: User }, @Query() query: ExportQueryDto): Promise<StreamableFile> {
    const orders = await this.orders.scan(request.user.shop, query.product)
    const lines = Readable.from(orders).map((order) => `${JSON.stringify(order)}\n`)
    return new StreamableFile(lines, { type: 'application/x-ndjson' })
  }

  @Sse('live')
  live(@Req() request: { user: User }): Observable<MessageEvent> {
    return this.orders.placedIn(request.user.shop).pipe(
      map((data) => ({ data })),
      takeUntil(this.closing),
    )
  }

  // `app.close()` would wait for an open feed for ever.
  beforeApplicationShutdown(): void {
    this.closing.next()
  }
}
