import { PassThrough } from 'node:stream'
import { scopeToTenant } from '../../../lib/guards.js'

export default async function (app) {
  const querystring = { type: 'object', properties: { tenant: { type: 'string' } } }
  app.get('/live', { preHandler: scopeToTenant, schema: { tags: ['tasks'], querystring } }, (request, reply) => {
    const { tenant } = request.query
    const feed = new PassThrough()
    const push = (change) => feed.write(`data: ${JSON.stringify(change)}\n\n`)
    app.tasks.changes.on(tenant, push)
    app.feeds.add(feed)
    feed.on('close', () => {
      app.tasks.changes.off(tenant, push)
      app.feeds.delete(feed)
    })
    feed.write(': connected\n\n')
    return reply.type('text/event-stream').send(feed)
  })
}
