import { staysInOwnOrg } from '../../../lib/guards.js'

export default async function (app) {
  app.patch(
    '/:id',
    {
      preHandler: staysInOwnOrg,
      schema: {
        tags: ['tasks'],
        params: { type: 'object', required: ['id'], properties: { id: { $ref: 'Id#' } } },
        body: { $ref: 'TaskChange#' },
        response: { 200: { $ref: 'Task#' } },
      },
    },
    async ({ params, body, session }) => {
      const task = await app.tasks.update(params.id, session.user.tenant, body)
      session.lastEdit = task.id
      return task
    },
  )
}
