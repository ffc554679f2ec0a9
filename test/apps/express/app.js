require('./instrument')
const Sentry = require('@sentry/node')
const compression = require('compression')
const express = require('express')
const passport = require('./lib/passport')
const errorHandler = require('./middleware/error-handler')

// A file named `*.plain.js` is the app before the move, and `*.moved.js` takes its place afterwards.
const variant = process.env.ROUTES === 'moved' ? 'moved' : 'plain'
const trackStreams = require(`./middleware/streams.${variant}`)
const invoices = require(`./routes/invoices.${variant}`)
const accounts = require('./routes/accounts')

module.exports = function createApp() {
  const app = express()
  const streams = trackStreams()
  app.use(compression())
  app.use(express.json())
  app.use(passport.initialize())
  app.use(streams)
  app.use('/api/accounts', passport.authenticate('bearer', { session: false }), accounts(invoices))
  Sentry.setupExpressErrorHandler(app)
  app.use(errorHandler)
  return { app, closeStreams: () => streams.close() }
}
