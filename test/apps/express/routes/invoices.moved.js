const { Type } = require('@sinclair/typebox')
const { Router } = require('express')
const { fromCallback } = require('headgate')
const { handle } = require('headgate/express')
const invoices = require('../lib/invoices')
const { loadInvoice, requireJson, scopeToRegion } = require('../middleware/guards')

const router = Router({ mergeParams: true })
router.param('id', loadInvoice)

router.get(
  '/export/:year?',
  scopeToRegion,
  handle({
    params: Type.Object({ year: Type.Optional(Type.Integer()) }),
    query: Type.Object({ region: Type.String() }),
    formats: ['ndjson'],
    stream: ({ params, query, request }) =>
      invoices.scan({ account: request.account.id, region: query.region, year: params.year }),
  }),
)

router.get(
  '/live',
  handle({
    formats: ['sse'],
    stream: ({ request, open }) =>
      fromCallback(({ push }) => {
        const channel = `account ${request.account.id}`
        invoices.changes.on(channel, push)
        open()
        return () => invoices.changes.off(channel, push)
      }),
  }),
)

router.get('/:id(\\d+)', (req, res) => res.json(req.invoice))

router.patch(
  '/:id(\\d+)',
  requireJson,
  handle({
    body: Type.Object({ note: Type.String() }),
    handler: ({ body, request }) =>
      invoices.update(request.account.id, request.invoice.id, { ...body, editor: request.user.name }),
  }),
)

module.exports = router
