const { once } = require('node:events')
const { Router } = require('express')
const ApiError = require('../lib/api-error')
const invoices = require('../lib/invoices')
const { loadInvoice, requireJson, scopeToRegion } = require('../middleware/guards')

const router = Router({ mergeParams: true })
router.param('id', loadInvoice)

router.get('/export/:year?', scopeToRegion, async (req, res, next) => {
  const left = new AbortController()
  res.on('close', () => left.abort())
  try {
    const year = req.params.year && Number(req.params.year)
    if (year !== undefined && !Number.isInteger(year)) throw new ApiError(400, 'year must be an integer')
    for await (const invoice of invoices.scan({ account: req.account.id, region: req.query.region, year })) {
      if (!res.headersSent) res.type('application/x-ndjson')
      if (!res.write(`${JSON.stringify(invoice)}\n`)) await once(res, 'drain', { signal: left.signal })
      if (left.signal.aborted) return
    }
    res.end()
  } catch (error) {
    if (!left.signal.aborted) next(error)
  }
})

router.get('/live', (req, res) => {
  const channel = `account ${req.account.id}`
  const push = (change) => res.write(`data: ${JSON.stringify(change)}\n\n`)
  invoices.changes.on(channel, push)
  res.locals.feeds.add(res)
  res.on('close', () => {
    invoices.changes.off(channel, push)
    res.locals.feeds.delete(res)
  })
  res.set({ 'content-type': 'text/event-stream', 'cache-control': 'no-cache, no-transform' }).flushHeaders()
})

router.get('/:id(\\d+)', (req, res) => res.json(req.invoice))

router.patch('/:id(\\d+)', requireJson, async (req, res, next) => {
  try {
    const { note } = req.body
    if (typeof note !== 'string') throw new ApiError(400, 'note must be a string')
    res.json(await invoices.update(req.account.id, req.invoice.id, { note, editor: req.user.name }))
  } catch (error) {
    next(error)
  }
})

module.exports = router
