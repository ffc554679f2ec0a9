import { EventEmitter } from 'node:events'
import { buildApp } from '../app.js'

/** Starts the app for one test, with `ada` of Acme and `bob` of Globex logged in. */
export async function start(t, options) {
  const errors = []
  const log = new EventEmitter().on('line', (line) => errors.push(JSON.parse(line)))
  const stream = { write: (line) => log.emit('line', line) }
  const app = buildApp({ logger: { level: 'warn', stream }, ...options })
  t.after(() => {
    app.server.closeAllConnections()
    return app.close()
  })
  const origin = await app.listen({ host: '127.0.0.1', port: 0 })

  function callerWith(cookie) {
    return (path, { json, headers, ...init } = {}) =>
      fetch(origin + path, {
        body: json && JSON.stringify(json),
        headers: { cookie, ...(json && { 'content-type': 'application/json' }), ...headers },
        ...init,
      })
  }
  const stranger = callerWith('')
  async function logIn(name) {
    const response = await stranger('/login', { method: 'POST', json: { name } })
    await response.json()
    return callerWith(response.headers.get('set-cookie').split(';')[0])
  }
  return { app, log, errors, stranger, ada: await logIn('ada'), bob: await logIn('bob') }
}

export const answerOf = async (response) => [response.status, await response.json()]

export const rowsOf = async (response) =>
  (await response.text())
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line))

/** The data that an `EventSource` would give to `onmessage`. */
export async function* messagesOf(response) {
  let rest = ''
  for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
    const events = (rest + text).split('\n\n')
    rest = events.pop()
    for (const event of events) {
      const data = /^data: (.*)$/m.exec(event)
      if (data && !/^event: /m.test(event)) yield JSON.parse(data[1])
    }
  }
}
