import { fromCallback } from 'headgate'
import { handle } from 'headgate/fastify'
import { scopeToTenant } from '../../../lib/guards.js'

export default async function (app) {
  app.get(
    '/live',
    { preHandler: scopeToTenant, schema: { tags: ['tasks'] } },
    handle({
      query: { type: 'object', properties: { tenant: { type: 'string' } } },
      formats: ['sse'],
      stream: ({ query: { tenant }, open }) =>
        fromCallback(({ push }) => {
          app.tasks.changes.on(tenant, push)
          open()
          return () => app.tasks.changes.off(tenant, push)
        }),
    }),
  )
}
