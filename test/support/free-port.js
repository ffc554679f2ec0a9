import { randomInt } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:net'

/** Below the range that the system hands out, where any other socket could take it before its program has started. */
export async function freePort() {
  for (let tries = 0; tries < 100; tries++) {
    const port = randomInt(11_000, 21_000)
    const server = createServer().listen(port, '127.0.0.1')
    if (!(await once(server, 'listening').catch(() => false))) continue
    await new Promise((resolve) => server.close(resolve))
    return port
  }
  throw new Error('No port is free')
}
