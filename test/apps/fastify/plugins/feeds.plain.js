import fp from 'fastify-plugin'

// `app.close()` would wait for an open feed for ever.
export default fp(async (app) => {
  app.decorate('feeds', new Set())
  app.addHook('preClose', async () => {
    for (const feed of app.feeds) feed.end()
  })
})
