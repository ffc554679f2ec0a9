import { handle } from 'headgate/fastify'
import { scopeToTenant } from '../../../lib/guards.js'

const params = { type: 'object', properties: { project: { $ref: 'Id#' } } }
const query = {
  type: 'object',
  properties: { tenant: { type: 'string' }, limit: { type: 'integer', minimum: 1, default: 80 } },
}

// The route keeps its own schemas, so `handle` is given values that Ajv has already converted.
export default async function (app) {
  app.get(
    '/export/:project?',
    {
      config: { rateLimit: { max: app.config.exportsPerMinute, timeWindow: '1 minute' } },
      preHandler: scopeToTenant,
      schema: { tags: ['tasks'], summary: 'Export tasks', params, querystring: query },
    },
    handle({
      params,
      query,
      item: { $ref: 'Task#' },
      formats: ['ndjson'],
      async *stream({ params: { project }, query, request }) {
        await app.tasks.assertProject(project)
        request.session.lastExport = project ?? 'all'
        yield* app.tasks.scan({ ...query, project })
      },
    }),
  )
}
