import fp from 'fastify-plugin'
import { headgate } from 'headgate/fastify'

export default fp(async (app) => {
  await app.register(headgate, { shutdownGraceMs: 100 })
})
