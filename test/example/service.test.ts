import { Agent } from 'node:http'
import { expect, it, onTestFinished } from 'vitest'
import { FRAMEWORKS, startExample } from '../support/example.js'
import { connect } from '../support/http.js'

it.each(FRAMEWORKS)('the example on $name ends its feed at SIGTERM, and exits by itself', async ({ args }) => {
  const example = await startExample(args)
  onTestFinished(() => example.stop())
  const feed = connect(example.url, '/api/orders/live', { agent: new Agent({ keepAlive: true }) })
  await feed.opened
  expect(await example.stop('SIGTERM')).toBe(0)
  expect((await feed.finished).events()).toMatchObject([{ data: { code: 'SHUTTING_DOWN' } }])
})
