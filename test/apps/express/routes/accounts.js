const { Router } = require('express')
const { ownsAccount } = require('../middleware/guards')

module.exports = (invoices) => Router().param('account', ownsAccount).use('/:account/invoices', invoices)
