import type { TestContext } from 'node:test'
import type { Platform } from '../src/app.js'
import { OrdersService } from '../src/orders/orders.service.js'

const { bootstrap } = await (process.env.ROUTES === 'moved'
  ? import('../src/bootstrap.moved.js')
  : import('../src/bootstrap.plain.js'))

/** Starts the app for one test. Ada is a clerk of the north shop, and Bob may only look at the south one. */
export async function start(t: TestContext, platform: Platform) {
  const app = await bootstrap(platform)
  await app.listen(0, '127.0.0.1')
  t.after(() => {
    app.getHttpServer().closeAllConnections()
    return app.close()
  })
  const origin = await app.getUrl()
  const callerFor = (user: string) => (path: string, json?: object) =>
    fetch(`${origin}/api/orders${path}`, {
      method: json ? 'POST' : 'GET',
      body: json && JSON.stringify(json),
      headers: {
        authorization: `Bearer ${user}`,
        connection: 'close',
        ...(json && { 'content-type': 'application/json' }),
      },
    })
  return {
    app,
    orders: app.get(OrdersService),
    ada: callerFor('ada'),
    bob: callerFor('bob'),
    stranger: callerFor('nobody'),
  }
}

export const answerOf = async (response: Response) => [response.status, await response.json()]

export async function rowsOf(response: Response): Promise<Record<string, unknown>[]> {
  const lines = (await response.text()).split('\n').filter(Boolean)
  return lines.map((line) => JSON.parse(line))
}

/** The data that an `EventSource` would give to `onmessage`. */
export async function* messagesOf(response: Response): AsyncGenerator<unknown, void> {
  let rest = ''
  for await (const text of response.body!.pipeThrough(new TextDecoderStream())) {
    const events = (rest + text).split('\n\n')
    rest = events.pop()!
    for (const event of events) {
      const data = /^data: (.*)$/m.exec(event)?.[1]
      if (data && !/^event: /m.test(event)) yield JSON.parse(data)
    }
  }
}
