import { route } from 'headgate'
import { pino } from 'pino'
import { onTestFinished } from 'vitest'
import { connect, send } from './http.js'
import { Journal } from './waiting.js'

export { adapters, expresses, fastify, handlers, ways, withStores } from './servers.js'

export function recordingLogger() {
  const logs = new Journal()
  const logger = pino({ level: 'debug', base: null }, { write: (line) => logs.add(JSON.parse(line)) })
  return { logs, logger }
}

/** Mounts routes for the length of one test, and records what the log and the hooks are told. */
export async function mount(adapter, routes, options = {}, app = {}) {
  const { logs, logger } = recordingLogger()
  const ends = new Journal()
  const errors = new Journal()
  const server = await adapter.listen(
    {
      routes,
      logger,
      shutdownGraceMs: 0,
      onError: (error, info) => errors.add({ error, ...info }),
      onEnd: (end) => ends.add(end),
      ...options,
    },
    app,
  )
  onTestFinished(() => {
    server.http.closeAllConnections?.()
    return server.close()
  })
  const { port } = server.http.address()
  const url = `http://127.0.0.1:${port}`
  return {
    ...server,
    url,
    port,
    logs,
    ends,
    errors,
    /** The log lines above `info`. */
    complaints: () => logs.all.filter(({ level }) => level > 30),
    send: (path = '/', init = {}) => send(url, path, init),
    connect: (path = '/', init = {}) => connect(url, path, init),
  }
}

/** Mounts one route, by default at `GET /`. */
export function serve(adapter, definition, options = {}, app = {}) {
  return mount(adapter, [route({ method: 'GET', path: '/', ...definition })], options, app)
}
