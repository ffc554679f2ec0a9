// An app with no logger, which serves one good request and one that fails. Its argument is the name of an adapter.
import { route } from 'headgate'
import { adapters } from './servers.js'

const routes = [route({ method: 'GET', path: '/:n', handler: ({ params }) => JSON.parse(params.n) })]
const server = await adapters.find(({ name }) => name === process.argv[2]).listen({ routes })
for (const path of ['/1', '/x']) await fetch(`http://127.0.0.1:${server.http.address().port}${path}`)
await server.close()
