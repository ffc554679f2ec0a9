const Sentry = require('@sentry/node')

/** The messages of the errors that Sentry would have sent. This transport has no socket. */
const reported = []

Sentry.init({
  dsn: 'http://key@127.0.0.1/1',
  sendClientReports: false,
  enableRuntimeChannelInjection: process.env.NODE_ENV !== 'test', // Jest takes no loader hooks
  transport: () => ({
    async send([, items]) {
      for (const [{ type }, event] of items) if (type === 'event') reported.push(event.exception.values.at(-1).value)
      return {}
    },
    flush: async () => true,
  }),
})

module.exports = { reported }
