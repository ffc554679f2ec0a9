import { join } from 'node:path'
import autoload from '@fastify/autoload'
import ajvErrors from 'ajv-errors'
import Fastify from 'fastify'

// A file named `*.plain.js` is the app before the move, and `*.moved.js` takes its place afterwards.
const ignorePattern = process.env.ROUTES === 'moved' ? /\.plain\.js$/ : /\.moved\.js$/

export function buildApp({ logger = false, exportsPerMinute = 1000 } = {}) {
  const app = Fastify({
    logger,
    ajv: { customOptions: { removeAdditional: 'all', allErrors: true }, plugins: [ajvErrors] },
  })
  app.decorate('config', { exportsPerMinute })
  app.register(autoload, { dir: join(import.meta.dirname, 'plugins'), ignorePattern })
  app.register(autoload, {
    dir: join(import.meta.dirname, 'routes'),
    ignorePattern,
    autoHooks: true,
    cascadeHooks: true,
  })
  return app
}
