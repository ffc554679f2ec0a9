import { Readable } from 'node:stream'
import { scopeToTenant } from '../../../lib/guards.js'

const params = { type: 'object', properties: { project: { $ref: 'Id#' } } }
const query = {
  type: 'object',
  properties: { tenant: { type: 'string' }, limit: { type: 'integer', minimum: 1, default: 80 } },
}

export default async function (app) {
  app.get(
    '/export/:project?',
    {
      config: { rateLimit: { max: app.config.exportsPerMinute, timeWindow: '1 minute' } },
      preHandler: scopeToTenant,
      schema: { tags: ['tasks'], summary: 'Export tasks', params, querystring: query },
    },
    async (request, reply) => {
      const { project } = request.params
      await app.tasks.assertProject(project)
      request.session.lastExport = project ?? 'all'

      async function* lines() {
        for await (const { id, name, status, tenant, author_id } of app.tasks.scan({ ...request.query, project })) {
          yield `${JSON.stringify({ id, name, status, tenant, author_id })}\n`
        }
      }
      return reply.type('application/x-ndjson').send(Readable.from(lines()))
    },
  )
}
