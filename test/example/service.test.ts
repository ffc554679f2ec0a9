import { Agent } from 'node:http'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { executablePath, sharedTab } from '../support/browser.js'
import { FRAMEWORKS, startExample } from '../support/example.js'
import { connect } from '../support/http.js'
import { testApi } from './api.js'
import { testPage } from './page.js'

const tab = sharedTab()

// Starting the example takes longer than most of its tests, so they run in order against one process.
describe.each(FRAMEWORKS)('the example on $name', ({ args }) => {
  const example = {}
  beforeAll(async () => void Object.assign(example, await startExample(args)))
  afterAll(() => example.stop())

  describe('through its API', () => {
    testApi(example)
  })
  describe.skipIf(!executablePath)('through its page', () => {
    testPage(example, tab)
  })

  it('ends its feed at SIGTERM, and exits by itself', async () => {
    const feed = connect(example.url, '/api/orders/live', { agent: new Agent({ keepAlive: true }) })
    await feed.opened
    expect(await example.stop('SIGTERM')).toBe(0)
    expect((await feed.finished).events().at(-1)).toMatchObject({ data: { code: 'SHUTTING_DOWN' } })
  })
})
