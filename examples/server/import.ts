import { Type } from '@sinclair/typebox'
import { route, upload, type UploadBody } from 'headgate'
import { db } from './database.js'
import { NewOrder, Spreadsheet } from './schemas.js'

const GIVEN = 'jsonb_to_recordset($1) as given ("customerId" integer, product text, "totalCents" integer)'
const FIND_CUSTOMERS = `select id from customers where id in (select "customerId" from ${GIVEN})`
const INSERT = `insert into orders (customer_id, product, total_cents) select * from ${GIVEN}`

/** The embedded database has one connection, which the transaction holds for as long as the upload takes. */
const TIMEOUT_MS = 120_000

const Outcome = Type.Object({
  imported: Type.Integer(),
  faults: Type.Array(
    Type.Object({
      pointer: Type.String(),
      detail: Type.String(),
      line: Type.Integer(),
      column: Type.Optional(Type.String()),
    }),
  ),
  ignoredColumns: Type.Array(Type.String()),
})

function insertAll(body: UploadBody<NewOrder>) {
  return db.transaction(async (transaction) => {
    let imported = 0
    for await (const orders of body.pages(500)) {
      const { rows } = await transaction.query<{ id: number }>(FIND_CUSTOMERS, [orders])
      const customers = new Set(rows.map(({ id }) => id))
      const accepted: NewOrder[] = []
      for (const order of orders) {
        if (customers.has(order.customerId)) accepted.push(order)
        else body.reject(order, 'customerId', 'must be an existing customer')
      }
      await transaction.query(INSERT, [accepted])
      imported += accepted.length
    }
    return { imported, faults: [...body.faults], ignoredColumns: [...body.ignoredColumns] }
  })
}

export const importOrders = route({
  method: 'POST',
  path: '/orders/import',
  summary: 'Import orders, all of them or none',
  status: 201,
  query: Spreadsheet,
  body: upload(NewOrder),
  sheet: ({ query }) => query,
  response: Outcome,
  timeoutMs: TIMEOUT_MS,
  handler: ({ body }) => insertAll(body),
})

export const importGoodOrders = route({
  method: 'POST',
  path: '/orders/import/skipping',
  summary: 'Import orders, leaving out up to 100 bad ones',
  status: 201,
  query: Spreadsheet,
  body: upload(NewOrder, { maxSkipped: 100 }),
  sheet: ({ query }) => query,
  response: Outcome,
  timeoutMs: TIMEOUT_MS,
  handler: ({ body }) => insertAll(body),
})
