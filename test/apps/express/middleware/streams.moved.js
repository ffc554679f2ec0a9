const Sentry = require('@sentry/node')
const { headgate } = require('headgate/express')

module.exports = () =>
  headgate({
    shutdownGraceMs: 100,
    logger: false,
    // An error after the first item cannot go to the app's error handlers. Sentry skips one that it is given twice.
    onError(error) {
      if ((error.status ?? 500) >= 500) Sentry.captureException(error)
    },
  })
