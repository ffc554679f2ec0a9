import { route } from 'headgate'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { firefoxPath, launchFirefox, withClient } from '../support/browser.js'
import { adapters, mount } from '../support/serve.js'
import { untilAborted } from '../support/waiting.js'

describe.skipIf(!firefoxPath)('Firefox', () => {
  let browser
  beforeAll(async () => (browser = await launchFirefox()))
  afterAll(() => browser?.close())

  it.each(adapters)('opens one stream of $name in several tabs at once', async (adapter) => {
    async function* stream({ signal }) {
      yield 'open'
      await untilAborted(signal)
    }
    const server = await mount(adapter, [
      route({ method: 'GET', path: '/', formats: ['text'], stream: () => ['blank'] }),
      // A tab that is held back gets its turn only when the one before it has timed out.
      route({ method: 'GET', path: '/feed', timeoutMs: 18_000, stream }),
    ])
    const tabs = [await browser.newPage(), await browser.newPage()]
    for (const tab of tabs) await tab.goto(server.url).then(() => withClient(tab))
    for (const tab of tabs) {
      const first = await tab.evaluate(async () => {
        globalThis.items = await globalThis.headgate.createClient({ baseUrl: '' }).stream('GET /feed')
        return (await globalThis.items.next()).value
      })
      expect(first).toBe('open')
    }
    expect(server.ends.all.filter((end) => end.route === 'GET /feed')).toEqual([])
    await Promise.all(tabs.map((tab) => tab.close()))
  })
})
