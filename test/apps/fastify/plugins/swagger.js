import swagger from '@fastify/swagger'
import fp from 'fastify-plugin'

export default fp(async (app) => {
  await app.register(swagger, {
    openapi: { openapi: '3.1.0', info: { title: 'Tasks', version: '1.0.0' } },
    refResolver: { buildLocalReference: (schema) => schema.$id },
  })
  app.get('/openapi.json', { schema: { hide: true } }, async () => app.swagger())
})
