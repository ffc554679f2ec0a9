import type { FastifyInstance } from 'fastify'

/** What `addSchema` has been given in this plugin and above it. */
export function schemasOf(app: FastifyInstance): object[] {
  return Object.values(app.getSchemas()) as object[]
}
