const ApiError = require('../lib/api-error')
const invoices = require('../lib/invoices')

exports.ownsAccount = (req, res, next, id) => {
  if (Number(id) !== req.user.account) return next(new ApiError(403, 'Not your account'))
  req.account = { id: Number(id) }
  next()
}

exports.loadInvoice = async (req, res, next, id) => {
  try {
    req.invoice = await invoices.get(req.account.id, Number(id))
  } catch (error) {
    return next(error)
  }
  next(req.invoice.region === req.user.region ? undefined : new ApiError(403, 'Not your region'))
}

exports.scopeToRegion = (req, res, next) => {
  req.query.region = req.user.region
  next()
}

// A page on another site can post a form, but not JSON.
exports.requireJson = (req, res, next) => next(req.is('json') ? undefined : new ApiError(415, 'Send JSON'))
