import { Type } from '@sinclair/typebox'
import { limiter, route } from 'headgate'
import { xlsx } from 'headgate/xlsx'
import { chatRoutes } from './chat.js'
import { importGoodOrders, importOrders } from './import.js'
import { checkPeriod, createOrder, findOrder, hasCustomer, latestOrders, queueReceipt, readOrders } from './orders.js'
import { failAfter, PrimaryDown } from './outage.js'
import { weeklySales } from './report.js'
import { Id, NewOrder, NO_SUCH_CUSTOMER, Order, OrderFilter, Spreadsheet, Week } from './schemas.js'
import { placed, store } from './store.js'

/** An app with sign-in would have its tenant as the key. Here it is the customer whose orders are asked for. */
const exporting = limiter({ name: 'exports', max: 8, maxPerKey: 4, waitMs: 2000, store })

export const getOrder = route({
  method: 'GET',
  path: '/orders/:id',
  summary: 'Look an order up',
  params: Type.Object({ id: Id }),
  response: Order,
  errors: { NO_SUCH_ORDER: { status: 404, detail: 'No such order' } },
  async handler({ params, error }) {
    const order = await findOrder(params.id)
    if (!order) throw error('NO_SUCH_ORDER')
    return order
  },
})

const postOrder = route({
  method: 'POST',
  path: '/orders',
  summary: 'Place an order',
  status: 201,
  body: NewOrder,
  response: Order,
  async handler({ body, header, background, log }) {
    const order = await createOrder(body)
    // The order stands even if the feed's store is away.
    background(placed.publish(order))
    background(queueReceipt(order).then(() => log.info({ order: order.id }, 'receipt queued')))
    header('location', `/api/orders/${order.id}`)
    return order
  },
})

const exportOrders = route({
  method: 'GET',
  path: '/orders/export',
  summary: 'Export orders',
  query: Type.Object({
    ...OrderFilter.properties,
    ...Spreadsheet.properties,
    failAfter: Type.Optional(
      Type.Integer({ minimum: 0, description: 'Lose the database after this many orders, or after the last' }),
    ),
    fallback: Type.Optional(Type.Boolean({ description: 'Go on from a replica when that happens' })),
  }),
  item: Order,
  formats: ['ndjson', 'sse', 'json', 'csv', xlsx()],
  sheet: ({ query: { locale, timeZone } }) => ({
    locale,
    timeZone,
    name: 'Orders',
    titles: { placedAt: `placedAt (${timeZone ?? 'UTC'})` },
  }),
  compress: true,
  errors: { NO_SUCH_CUSTOMER },
  check: ({ query }) => checkPeriod(query),
  before: (ctx) => exporting.enter(ctx, ctx.query.customer),
  async *stream({ query, format, attachment, error }) {
    if (format === 'csv' || format === 'xlsx') attachment(`orders.${format}`)
    const { customer } = query
    if (customer && !(await hasCustomer(customer))) throw error('NO_SUCH_CUSTOMER', { data: { customer } })
    const orders = readOrders(query)
    yield* query.failAfter === undefined ? orders : failAfter(query.failAfter, orders)
  },
  catch(error, { query, sent }) {
    // The one database here stands in for its own replica.
    if (error instanceof PrimaryDown && query.fallback) return readOrders(query, sent)
  },
})

const liveOrders = route({
  method: 'GET',
  path: '/orders/live',
  summary: 'Show the latest orders, and follow new ones',
  description: 'It never ends, so follow it with `curl -N`. Of an import, it has the last 100 orders.',
  item: Order,
  formats: ['sse', 'ndjson'],
  stream: (ctx) => placed.follow(ctx, { snapshot: () => latestOrders(3) }),
})

const salesReport = route({
  method: 'POST',
  path: '/reports',
  summary: 'Work out the sales of each week',
  item: Week,
  formats: ['sse'],
  resumable: true,
  stream: ({ signal }) => weeklySales(signal),
})

export const mounted = [postOrder, exportOrders, importOrders, importGoodOrders, liveOrders, salesReport, ...chatRoutes]

/** For the client and the OpenAPI document. `getOrder` is served as a route of the app's own, through `handle`. */
export const routes = [getOrder, ...mounted]
