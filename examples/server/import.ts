import { Type } from '@sinclair/typebox'
import { route, upload } from 'headgate'
import { db } from './database.js'
import { NewOrder, NO_SUCH_CUSTOMER } from './schemas.js'

const GIVEN = 'jsonb_to_recordset($1) as given ("customerId" integer, product text, "totalCents" integer)'
const FIND_STRANGER = `select "customerId" from ${GIVEN} where "customerId" not in (select id from customers) limit 1`
const INSERT = `insert into orders (customer_id, product, total_cents) select * from ${GIVEN}`

export const importOrders = route({
  method: 'POST',
  path: '/orders/import',
  summary: 'Import orders, all of them or none',
  status: 201,
  body: upload(NewOrder),
  response: Type.Object({ imported: Type.Integer() }),
  errors: { NO_SUCH_CUSTOMER },
  // The embedded database has one connection, which the transaction holds for as long as the upload takes.
  timeoutMs: 120_000,
  handler: ({ body, error }) =>
    db.transaction(async (transaction) => {
      let imported = 0
      for await (const orders of body.pages(500)) {
        const [stranger] = (await transaction.query<NewOrder>(FIND_STRANGER, [orders])).rows
        if (stranger) throw error('NO_SUCH_CUSTOMER', { data: { customer: stranger.customerId } })
        await transaction.query(INSERT, [orders])
        imported += orders.length
      }
      return { imported }
    }),
})
