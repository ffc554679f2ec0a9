import fp from 'fastify-plugin'

export default fp(async (app) => {
  app.addSchema({ $id: 'Id', type: 'integer', minimum: 1 })
  app.addSchema({
    $id: 'Task',
    type: 'object',
    required: ['id', 'name', 'status', 'tenant', 'author_id'],
    properties: {
      id: { $ref: 'Id#' },
      name: { type: 'string' },
      status: { type: 'string' },
      tenant: { type: 'string' },
      author_id: { $ref: 'Id#' },
    },
  })
  app.addSchema({
    $id: 'TaskChange',
    type: 'object',
    properties: {
      name: { type: 'string', minLength: 1, errorMessage: 'needs at least one letter' },
      status: { type: 'string', enum: ['open', 'done'], errorMessage: { enum: 'is either open or done' } },
      orgId: { $ref: 'Id#' },
    },
  })
})
