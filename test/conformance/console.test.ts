import { expect, it } from 'vitest'
import { run } from '../support/programs.js'
import { adapters } from '../support/serve.js'

const app = (name) => `
  import { route } from 'headgate'
  import { adapters } from './test/support/servers.ts'
  const routes = [route({ method: 'GET', path: '/:n', handler: ({ params }) => JSON.parse(params.n) })]
  const server = await adapters.find(({ name }) => name === '${name}').listen({ routes })
  for (const path of ['/1', '/x']) await fetch('http://127.0.0.1:' + server.http.address().port + path)
  await server.close()`

it.each(adapters)(
  'an app on $name with no logger sees a failure on its console, and nothing else',
  async ({ name }) => {
    const { stdout } = await run(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', app(name)])
    expect(JSON.parse(stdout)).toMatchObject({ level: 50, name: 'headgate', err: { type: 'SyntaxError' } })
  },
)
