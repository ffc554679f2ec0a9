import fp from 'fastify-plugin'

export default fp(async (app) => {
  app.setErrorHandler((error, request, reply) => {
    const status = error.statusCode ?? 500
    if (status >= 500) request.log.error({ err: error }, 'Unhandled error')
    reply.code(status).type('application/json')
    return { ok: false, message: status >= 500 ? 'Something went wrong' : error.message }
  })
})
