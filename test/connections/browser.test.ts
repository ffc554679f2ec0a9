import { setTimeout } from 'node:timers/promises'
import fastifyCors from '@fastify/cors'
import cors from 'cors'
import { event, HttpError, route, sse } from 'headgate'
import { describe, expect, it, vi } from 'vitest'
import { executablePath, forPage, sharedTab, withClient } from '../support/browser.js'
import { blockOf, readPage } from '../support/docs.js'
import { adapters, fastify, mount } from '../support/serve.js'
import { latch, untilAborted } from '../support/waiting.js'

const blank = route({ method: 'GET', path: '/blank', handler: () => 'blank' })
const feed = (definition) => route({ method: 'GET', path: '/feed', ...definition })

describe.skipIf(!executablePath)('Chromium', () => {
  // Each test has a server, and so an origin, of its own.
  const tab = sharedTab()

  async function pageAt(server) {
    await tab.page.goto(`${server.url}/blank`)
    return tab.page
  }

  /** Opens an `EventSource`, and gives a function that waits until it has seen so many events. */
  async function listen(page, url, events = ['message', 'done', 'failure']) {
    await page.evaluate(
      ([address, names]) => {
        const source = new EventSource(address, { withCredentials: true })
        globalThis.seen = []
        for (const name of names)
          source.addEventListener(name, ({ type, data }) => globalThis.seen.push(type === 'message' ? data : type))
      },
      [url, events],
    )
    return async (count) => {
      await page.waitForFunction((length) => globalThis.seen.length >= length, count)
      return page.evaluate(() => globalThis.seen)
    }
  }

  describe.each(adapters)('before $name', (adapter) => {
    it('asks again after a 410, and after the 204 that stops an EventSource', async () => {
      const page = await pageAt(await mount(adapter, [blank, feed({ resumable: true, stream: () => [1] })]))
      const statuses = await page.evaluate(async () => {
        const found = []
        for (const id of ['expired', '', 'headgate-end', '']) {
          const headers = { accept: 'text/event-stream', ...(id && { 'last-event-id': id }) }
          const response = await fetch('/feed', { headers })
          await response.text()
          found.push(response.status)
        }
        return found
      })
      expect(statuses).toEqual([410, 200, 204, 200])
    })

    it("resumes with no code of the user's, before the first item too", async () => {
      const [first, second] = [latch(), latch()]
      const stream = vi.fn(async function* ({ open }) {
        open()
        yield await first
        yield await second
      })
      const server = await mount(adapter, [blank, feed({ resumable: true, stream })])
      const sees = await listen(await pageAt(server), '/feed', ['open', 'message', 'done'])
      await sees(1)
      server.http.closeAllConnections()
      first.open(1)
      await sees(3)
      server.http.closeAllConnections()
      second.open(2)
      expect(await sees(6)).toEqual(['open', 'open', '1', 'open', '2', 'done'])
      expect(stream).toHaveBeenCalledOnce()
    })

    it('resumes in a new page by ?lastEventId', async () => {
      const stream = vi.fn(() => [1, 2])
      const server = await mount(adapter, [blank, feed({ resumable: true, stream })])
      const [{ id }] = (await server.send('/feed', { accept: 'sse' })).events()
      const sees = await listen(await pageAt(server), `/feed?lastEventId=${id}`)
      expect(await sees(2)).toEqual(['2', 'done'])
      expect(stream).toHaveBeenCalledOnce()
    })

    it('comes back where it was when a feed asks it to retry', async () => {
      function* stream({ lastEventId = '0' }) {
        const id = Number(lastEventId) + 1
        yield event(id, { id })
        if (id === 1) throw new HttpError(503, 'Failing over', { headers: { 'retry-after': 0 } })
      }
      const sees = await listen(await pageAt(await mount(adapter, [blank, feed({ stream })])), '/feed')
      expect(await sees(4)).toEqual(['1', 'failure', '2', 'done'])
    })

    it('lets our client resume from another origin, with the CORS headers that the docs list', async () => {
      const options = {
        origin: true,
        allowedHeaders: ['Content-Type', 'Last-Event-ID'],
        exposedHeaders: ['headgate-stream-id'],
      }
      const app = { fastify: (each) => each.register(fastifyCors, options), express: (each) => each.use(cors(options)) }
      const more = latch()
      async function* stream() {
        yield 1
        yield await more
      }
      const server = await mount(adapter, [feed({ method: 'POST', body: {}, resumable: true, stream })], {}, app)
      const page = await withClient(await pageAt(await mount(adapter, [blank])))
      const exposed = await page.exposeFunction('drop', () => {
        server.http.closeAllConnections()
        more.open(2)
      })
      const seen = await page.evaluate(async (baseUrl) => {
        const items = await globalThis.headgate.createClient({ baseUrl }).stream('POST /feed', { body: 1 })
        const found = [items.headers.get('headgate-stream-id').length, (await items.next()).value]
        await globalThis.drop()
        for await (const item of items) found.push(item)
        return found
      }, server.url)
      await exposed.dispose()
      expect(seen).toEqual([22, 1, 2])
    })

    it('lets our client read NDJSON ahead of a loop that awaits, so that a failure takes no item with it', async () => {
      const isRead = latch()
      async function* stream() {
        for (let n = 1; n <= 5; n++) yield await setTimeout(10, n)
        await isRead
        throw new HttpError(409)
      }
      const server = await mount(adapter, [blank, feed({ formats: ['ndjson'], stream })])
      const page = await withClient(await pageAt(server))
      const exposed = await Promise.all([
        page.exposeFunction('hasRead', isRead.open),
        page.exposeFunction('ended', () => server.ends.at(1).then(() => setTimeout(50))),
      ])
      const seen = await page.evaluate(async () => {
        async function watching(...request) {
          const response = await fetch(...request)
          const reader = response.body.getReader()
          const read = async () => {
            const step = await reader.read()
            if (step.value?.includes(0x35)) void globalThis.hasRead()
            return step
          }
          response.body.getReader = () => ({ read, cancel: () => reader.cancel() })
          return response
        }
        const found = []
        try {
          for await (const n of await globalThis.headgate
            .createClient({ baseUrl: '', fetch: watching })
            .stream('GET /feed')) {
            found.push(n)
            await globalThis.ended()
          }
        } catch (error) {
          found.push(error.code ?? error.name)
        }
        return found
      })
      await Promise.all(exposed.map((binding) => binding.dispose()))
      expect(seen).toEqual([1, 2, 3, 4, 5, 'CONFLICT'])
    })

    it("shows a failure's message every time, in the AI SDK's chat and in NDJSON, and no clean end", async () => {
      async function* stream() {
        yield { type: 'text-start', id: '1' }
        for (let n = 0; n < 3; n++) yield await setTimeout(1, { type: 'text-delta', id: '1', delta: 'word' })
        throw new HttpError(429, 'Slow down')
      }
      const chat = route({ method: 'POST', path: '/api/chat', formats: ['ai-sdk'], stream })
      const page = await withClient(
        await pageAt(await mount(adapter, [blank, chat, feed({ formats: ['ndjson'], stream })])),
      )
      await page.addScriptTag({
        content: await forPage("export { DefaultChatTransport, readUIMessageStream } from 'ai'", 'ai'),
      })
      const seen = await page.evaluate(async () => {
        const { ai, headgate } = globalThis
        const opens = [
          () => headgate.createClient({ baseUrl: '' }).stream('GET /feed'),
          async () => {
            const parts = await new ai.DefaultChatTransport().sendMessages({ messages: [] })
            return ai.readUIMessageStream({ stream: parts, terminateOnError: true })
          },
        ]
        const messages = []
        for (const open of Array(30).fill(opens).flat()) {
          try {
            for await (const item of await open()) structuredClone(item)
          } catch (error) {
            messages.push(error.message)
          }
        }
        return [...messages, await (await fetch('/feed')).text().catch(({ name }) => name)]
      })
      expect(seen).toEqual([...Array(60).fill('Slow down'), 'TypeError'])
    })
  })

  it('comes back after connecting, from another origin, while Fastify shuts down', async () => {
    const allowing = { fastify: (app) => app.register(fastifyCors, { origin: true, credentials: true }) }
    const page = await pageAt(await mount(fastify, [blank]))
    const deployed = latch()
    async function* lingering({ signal }) {
      yield 'old'
      await Promise.race([deployed, untilAborted(signal)])
    }
    const old = await mount(fastify, [feed({ stream: lingering })], { shutdownGraceMs: 60_000 }, allowing)
    await old.connect('/feed').received('old')
    const closed = old.close()

    const sees = await listen(page, `${old.url}/feed`)
    await sees(1)
    deployed.open()
    await closed
    await mount(fastify, [feed({ stream: () => ['new'] })], {}, { ...allowing, port: old.port })
    await page.waitForFunction(() => globalThis.seen.includes('done'))
    expect([...new Set(await sees(3))]).toEqual(['failure', '"new"', 'done'])
  })

  it('saves a compressed download under its name, and not one that failed', async () => {
    const name = 'Aufträge 100% 日本.csv'
    const rows = Array.from({ length: 20_000 }, (_, id) => ({ id }))
    async function download(items) {
      function* stream({ attachment }) {
        attachment(name)
        yield* items
      }
      const page = await pageAt(await mount(fastify, [blank, feed({ formats: ['csv'], stream })], { compress: true }))
      await page.setContent(`<a href="/feed">Save</a>`)
      const [file] = await Promise.all([page.waitForEvent('download'), page.click('a')])
      return { name: file.suggestedFilename(), failed: (await file.failure()) !== null }
    }
    expect(await download(rows)).toEqual({ name, failed: false })
    expect(await download([...rows, undefined])).toEqual({ name, failed: true })
  })

  it('shows streamed HTML through htmx, on each framework', async () => {
    const { page } = tab
    const markup = blockOf('docs/reference/dialects.md', 'html')
    const scripts = ['htmx.js', 'ext/hx-sse.js'].map(
      (name) => `<script>${readPage(`node_modules/htmx.org/dist/${name}`)}</script>`,
    )
    function home({ header }) {
      header('content-type', 'text/html; charset=utf-8')
      return [...scripts, markup]
    }
    for (const adapter of adapters) {
      const more = latch()
      async function* stream() {
        yield '<li>Grüß\n\nGott</li>'
        yield event(await more, { id: 2 })
      }
      const server = await mount(adapter, [
        route({ method: 'GET', path: '/', formats: ['text'], stream: home }),
        route({ method: 'GET', path: '/steps', formats: [sse({ data: 'text' })], stream }),
      ])
      await page.goto(server.url)
      await page.locator('li').waitFor()
      more.open('<li>Two</li>')
      await page.locator('li').nth(1).waitFor()
      expect(await page.locator('li').allTextContents()).toEqual(['Grüß\n\nGott', 'Two'])
    }
  })
})
