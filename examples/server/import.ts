import { Type } from '@sinclair/typebox'
import { route, upload, type UploadBody } from 'headgate'
import { xlsx } from 'headgate/xlsx'
import { db } from './database.js'
import { COLUMNS } from './orders.js'
import { NewOrder, Spreadsheet, type Order } from './schemas.js'
import { placed } from './store.js'

const GIVEN = 'jsonb_to_recordset($1) as given ("customerId" integer, product text, "totalCents" integer)'
const FIND_CUSTOMERS = `select id from customers where id in (select "customerId" from ${GIVEN})`
const INSERT = `insert into orders (customer_id, product, total_cents) select * from ${GIVEN} returning ${COLUMNS}`

/** Only the last orders of a large import are published, since the feed shows what is new. */
const MAX_PUBLISHED = 100

/** The embedded database has one connection, which the transaction holds for as long as the upload takes. */
const TIMEOUT_MS = 120_000

const Outcome = Type.Object({
  imported: Type.Integer(),
  faults: Type.Array(
    Type.Object({
      pointer: Type.String(),
      detail: Type.String(),
      line: Type.Integer(),
      row: Type.Integer(),
      column: Type.Optional(Type.String()),
    }),
  ),
  ignoredColumns: Type.Array(Type.String()),
  ignoredSheets: Type.Array(Type.String()),
})

function insertAll(body: UploadBody<NewOrder>) {
  return db.transaction(async (transaction) => {
    let imported = 0
    let latest: Order[] = []
    for await (const orders of body.pages(500)) {
      const { rows } = await transaction.query<{ id: number }>(FIND_CUSTOMERS, [orders])
      const customers = new Set(rows.map(({ id }) => id))
      const accepted: NewOrder[] = []
      for (const order of orders) {
        if (customers.has(order.customerId)) accepted.push(order)
        else body.reject(order, 'customerId', 'must be an existing customer')
      }
      const inserted = await transaction.query<Order>(INSERT, [accepted])
      latest = [...latest, ...inserted.rows].slice(-MAX_PUBLISHED)
      imported += accepted.length
    }
    return { imported, latest }
  })
}

function importing<const Path extends `/${string}`>(path: Path, summary: string, maxSkipped: number) {
  return route({
    method: 'POST',
    path,
    summary,
    status: 201,
    query: Spreadsheet,
    body: upload(NewOrder, { maxSkipped, formats: [xlsx()] }),
    sheet: ({ query }) => query,
    response: Outcome,
    timeoutMs: TIMEOUT_MS,
    async handler({ body, background }) {
      const { imported, latest } = await insertAll(body)
      // Only now, since a transaction that was rolled back has placed no order.
      background(Promise.all(latest.map((order) => placed.publish(order))))
      const { faults, ignoredColumns, ignoredSheets } = body
      return { imported, faults: [...faults], ignoredColumns: [...ignoredColumns], ignoredSheets: [...ignoredSheets] }
    },
  })
}

export const importOrders = importing('/orders/import', 'Import orders, all of them or none', 0)
export const importGoodOrders = importing(
  '/orders/import/skipping',
  'Import orders, leaving out up to 100 bad ones',
  100,
)
