import { handle } from 'headgate/fastify'
import { staysInOwnOrg } from '../../../lib/guards.js'

// The schemas have moved into `handle`, so Ajv's `removeAdditional` no longer sees this body.
export default async function (app) {
  app.patch(
    '/:id',
    { preHandler: staysInOwnOrg, schema: { tags: ['tasks'] } },
    handle({
      params: { type: 'object', required: ['id'], properties: { id: { $ref: 'Id#' } } },
      body: { $ref: 'TaskChange#' },
      response: { $ref: 'Task#' },
      async handler({ params, body, request: { session } }) {
        const task = await app.tasks.update(params.id, session.user.tenant, body)
        session.lastEdit = task.id
        return task
      },
    }),
  )
}
