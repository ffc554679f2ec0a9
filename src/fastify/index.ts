import type { FastifyInstance, FastifyRequest, RegisterOptions } from 'fastify'
import { hasNoRoutes, type SetUpOptions } from '../assembly/handle.js'
import type { AnyRoute } from '../assembly/types.js'
import { mountOnFastify, named, type HeadgateOptions } from './mount.js'
import { setUpHandlers } from './set-up.js'

export { handle, type FastifyHandler } from './handle.js'
export type { HeadgateOptions }

declare module 'fastify' {
  interface FastifyRegister<T> {
    (plugin: Plugin, options?: SetUpOptions<FastifyRequest>): T
    // `register` forgets the type parameters of a plugin, and with them which `locals` the routes need.
    <const Routes extends readonly AnyRoute[]>(plugin: Plugin, options: HeadgateOptions<Routes> & RegisterOptions): T
  }
}

type Plugin = ((app: FastifyInstance, options: HeadgateOptions | SetUpOptions<FastifyRequest>) => Promise<void>) & {
  readonly '~headgate': true
}

const mounted = named(function headgate(app: FastifyInstance, options: HeadgateOptions) {
  return mountOnFastify(app, options)
})

/**
 * Mounts routes on Fastify. Without `routes`, it gives its options and its shutdown to every `handle` in its scope.
 *
 * @example
 * await app.register(headgate, { routes: [exportOrders], prefix: '/api', strict: true })
 * await app.register(headgate, { timeoutMs: 60_000 })
 */
export const headgate = Object.assign(
  named(async function headgate(app: FastifyInstance, options: HeadgateOptions, ...fromFastify: unknown[]) {
    if (hasNoRoutes(options)) setUpHandlers(app, options as object)
    // Fastify passes a third argument. A plugin of the app's that calls this one is its scope already, prefix and all.
    else if (fromFastify.length > 0) await app.register(mounted as never, options as never)
    else await mountOnFastify(app, options)
  }),
  // A set-up must reach the scope that registers it.
  { [Symbol.for('skip-override')]: true },
) as unknown as Plugin
