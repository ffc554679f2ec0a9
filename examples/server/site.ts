import { createReadStream, type ReadStream } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import { route } from 'headgate'
import { openapi } from 'headgate/openapi'
import { routes } from './routes.js'

const local = (name: string) => fileURLToPath(new URL(`page/${name}`, import.meta.url))
const swaggerUi = (name: string) => fileURLToPath(import.meta.resolve(`swagger-ui-dist/${name}`))

const document = openapi(routes, {
  info: { title: 'Orders', version: '1.0.0' },
  servers: [{ url: '/api' }],
  strict: true,
})
// `ignoreAnnotations`, because this package says that it has no side effects, and the page is all side effects.
const bundle = await build({
  ignoreAnnotations: true,
  entryPoints: [local('app.ts')],
  bundle: true,
  format: 'esm',
  write: false,
})

function asset(path: `/${string}`, type: string, source: () => string[] | ReadStream) {
  return route({
    method: 'GET',
    path,
    formats: ['text'],
    stream({ header }) {
      header('content-type', `${type}; charset=utf-8`)
      return source()
    },
  })
}

const file = (path: `/${string}`, type: string, name: string) => asset(path, type, () => createReadStream(name))

/** The page and the API docs. As routes, they too are the same on both frameworks. */
export const site = [
  file('/', 'text/html', local('index.html')),
  file('/style.css', 'text/css', local('style.css')),
  asset('/app.js', 'text/javascript', () => [bundle.outputFiles[0]!.text]),
  file('/docs', 'text/html', local('docs.html')),
  file('/docs/swagger-ui.css', 'text/css', swaggerUi('swagger-ui.css')),
  file('/docs/swagger-ui.js', 'text/javascript', swaggerUi('swagger-ui-bundle.js')),
  route({ method: 'GET', path: '/openapi.json', handler: () => document }),
]
