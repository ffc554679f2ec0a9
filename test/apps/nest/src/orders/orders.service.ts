import { setImmediate } from 'node:timers/promises'
import { Injectable } from '@nestjs/common'
import { filter, type Observable, Subject } from 'rxjs'
import type { User } from '../auth/user.js'
import { ApiError } from '../errors/api-error.js'

export interface Order {
  id: number
  shop: string
  product: string
  quantity: number
  cents: number
  clerk: string
}

const PRICES = new Map([
  ['pump', 900],
  ['valve', 250],
])

/** Stands where a database would. */
@Injectable()
export class OrdersService {
  readonly #placed = new Subject<Order>()
  readonly #rows: Order[] = Array.from({ length: 40 }, (_, index) => ({
    id: index + 1,
    shop: index < 20 ? 'north' : 'south',
    product: 'pump',
    quantity: 1,
    cents: 900,
    clerk: 'Eve',
  }))

  async place(user: User, fields: Pick<Order, 'product' | 'quantity'>): Promise<Order> {
    const price = PRICES.get(fields.product)
    if (!price) throw new ApiError(404, `No product ${fields.product}`)
    const order = {
      id: this.#rows.length + 1,
      shop: user.shop,
      clerk: user.name,
      cents: price * fields.quantity,
      ...fields,
    }
    this.#rows.push(order)
    this.#placed.next(order)
    return order
  }

  async scan(shop: string, product?: string): Promise<AsyncIterable<Order>> {
    if (product !== undefined && !PRICES.has(product)) throw new ApiError(404, `No product ${product}`)
    return cursorOver(this.#rows.filter((row) => row.shop === shop && (!product || row.product === product)))
  }

  placedIn(shop: string): Observable<Order> {
    return this.#placed.pipe(filter((order) => order.shop === shop))
  }
}

async function* cursorOver(rows: Order[]): AsyncIterable<Order> {
  for (const row of rows) yield await setImmediate(row)
}
