import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { buildSync } from 'esbuild'
import { createClient } from 'headgate/client'
import { expect, it, onTestFinished, vi } from 'vitest'
import { executablePath, firefoxPath, launchFirefox, sharedTab } from '../support/browser.js'
import { blockOf, createApp, filesOf } from '../support/docs.js'
import { reading } from '../support/following.js'
import { nginx, startNginx } from '../support/nginx.js'
import { bundled, freePort, start } from '../support/programs.js'
import { redisServer, sharedRedis } from '../support/redis.js'
import { adapters, fastify, mount } from '../support/serve.js'

const PAGE = 'docs/guides/feeds.md'
const [redis, tab] = [sharedRedis(), sharedTab()]

/** The app's own parts: a cookie of `<id>.<expiry>` is the session, and a list in Redis is the table. */
const APP = `
  import { redis } from './feed.js'
  export function sessionOf(cookie) {
    const [, id, expiry] = /session=(\\w+)\\.(\\d+)/.exec(cookie ?? '') ?? []
    return expiry > Date.now() ? { id, shopId: '7', expiresAt: new Date(Number(expiry)) } : undefined
  }
  export const openOrders = async () => (await redis.lrange('orders', 0, -1)).map((text) => JSON.parse(text))`

const ON_EXPRESS = `
  import express from 'express'
  import { HttpError } from 'headgate'
  import { headgate } from 'headgate/express'
  import { sessionOf } from './app.js'
  import { liveOrders, redis } from './feed.js'
  const refuse = () => { throw new HttpError(401) }
  const gate = headgate({ routes: [liveOrders], locals: ({ headers }) => sessionOf(headers.cookie) ?? refuse() })
  const server = express().use(gate).listen(Number(process.env.PORT), '127.0.0.1', () => console.log('listening'))
  process.once('SIGTERM', () => Promise.all([gate.close(), server.close()]).then(() => redis.disconnect()))`

/** Beside the page: the typed client, a cookie that is renewed, and a record of what each reader is given. */
const PROBE = `
  import { watch } from './watch.js'
  const renew = () => (document.cookie = 'session=' + location.hash.slice(1) + '.' + (Date.now() + 4000))
  renew()
  globalThis.probe = { page: [], client: [], opens: 0, renewal: setInterval(renew, 200) }
  globalThis.EventSource = class extends EventSource {
    constructor(url) {
      super(url)
      this.addEventListener('open', () => probe.opens++)
      this.addEventListener('headgate-reset', () => probe.page.push('reset'))
      this.addEventListener('message', ({ data }) => probe.page.push(JSON.parse(data).id))
    }
  }
  watch({ clear: () => probe.client.push('reset'), set: (id) => probe.client.push(id) }).catch((error) => (probe.status = error.status))`

async function deploy() {
  const { 'changes.ts': _changes, ...files } = filesOf(PAGE)
  const { folder, remove } = createApp({ ...files, 'app.ts': APP, 'on-express.ts': ON_EXPRESS, 'probe.ts': PROBE })
  onTestFinished(remove)
  const built = (name) => bundled(join(folder, `${name}.ts`), { outfile: join(folder, `${name}.mjs`) })
  const instances = [built('server'), built('on-express')].map((script) => ({ script }))
  for (const instance of instances) {
    instance.port = await freePort()
    instance.up = () => {
      const env = { PORT: String(instance.port), REDIS_URL: redis.url }
      instance.program = start(process.execPath, [instance.script], { cwd: folder, env })
      return instance.program.printed(/listening/)
    }
    instance.down = () => instance.program.stop('SIGTERM')
    onTestFinished(() => instance.program.stop())
    await instance.up()
  }

  const [{ text }] = buildSync({ entryPoints: [join(folder, 'probe.ts')], bundle: true, write: false }).outputFiles
  writeFileSync(join(folder, 'page.html'), `<script>${text}</script>${blockOf(PAGE, 'html')}`)
  const servers = instances.map(({ port }) => `server 127.0.0.1:${port} max_fails=0;`).join(' ')
  const locations = `${blockOf(PAGE, 'nginx').replace('127.0.0.1:3000', 'app')} location = /page.html { root ${folder}; }`
  const url = await startNginx(locations, `upstream app { ${servers} }`)

  // This process is the worker that publishes.
  vi.stubEnv('REDIS_URL', redis.url)
  const worker = await import(built('feed'))
  vi.unstubAllEnvs()
  onTestFinished(() => worker.redis.disconnect())
  return { url, instances, worker }
}

it.skipIf(!(redisServer && nginx && executablePath && firefoxPath))(
  `the feed of ${PAGE} reaches Chromium and Firefox whole, through new tokens, a rolling restart and an outage`,
  async () => {
    const { url, instances, worker } = await deploy()
    const firefox = await launchFirefox()
    onTestFinished(() => firefox.close())
    const pages = { chromium: tab.page, firefox: await firefox.newPage() }
    const inEach = (read) => Promise.all(Object.values(pages).map((page) => page.evaluate(read)))
    const until = (read, expected) =>
      vi.waitFor(async () => expect(await inEach(read)).toEqual([expected, expected]), 40_000)

    const ids = []
    async function place() {
      const order = { type: 'order', id: ids.push(ids.length + 1), product: `<b>${ids.length}</b>` }
      await worker.redis.rpush('orders', JSON.stringify(order))
      await worker.announce('7', order)
    }
    async function placingDuring(happening) {
      const state = { isOver: false }
      const over = happening.finally(() => (state.isOver = true))
      for (let count = 0; !state.isOver && count < 1000; count++) await place().then(() => setTimeout(100))
      await over
      await place()
      await until(
        () => [probe.page, probe.client],
        [
          ['reset', ...ids],
          ['reset', ...ids],
        ],
      )
    }

    await place()
    for (const [name, page] of Object.entries(pages)) await page.goto(`${url}/page.html#${name}`)
    await until(
      () => [probe.page, probe.client],
      [
        ['reset', 1],
        ['reset', 1],
      ],
    )

    await placingDuring(until(() => probe.opens > 1, true))
    for (const { down, up } of instances) await placingDuring(down().then((code) => (expect(code).toBe(0), up())))
    const allDown = Promise.all(instances.map(({ down }) => down()))
    await placingDuring(allDown.then(() => setTimeout(7000)).then(() => Promise.all(instances.map(({ up }) => up()))))
    await until(
      () => Array.from(document.querySelectorAll('li'), (row) => row.textContent),
      ids.map((id) => `<b>${id}</b>`),
    )

    // One signs out, and the other lets its session expire.
    await worker.endFeeds('chromium')
    await pages.firefox.evaluate(() => clearInterval(probe.renewal))
    await until(() => [document.querySelector('#status').textContent, probe.status], ['Signed out', 401])
  },
  180_000,
)

it(`the source with ids of ${PAGE} goes on after a change that it did not show`, async () => {
  const { folder, remove } = createApp({ 'changes.ts': filesOf(PAGE)['changes.ts'] })
  onTestFinished(remove)
  const { publicChanges } = await import(bundled(join(folder, 'changes.ts'), { outfile: join(folder, 'changes.mjs') }))
  async function* changesAfter(after = 0) {
    for (const id of [1, 2, 3].slice(after)) yield { id: String(id), isPublic: id !== 2 }
  }
  const server = await mount(fastify, [publicChanges(changesAfter)])
  const first = reading(server, '/changes')
  await first.finished
  expect(first.ids.all.slice(0, 3)).toEqual(['1', '2', '3'])
  expect(await reading(server, '/changes', { id: '2' }).sees(1)).toContainEqual({ id: '3', isPublic: true })
})

it.each(adapters)(`the page of ${PAGE} that fetches first misses none of 100 orders on $name`, async (adapter) => {
  const app = `import { setTimeout } from 'node:timers/promises'
    export const table = { orders: [], reads: 0 }
    export const openOrders = () => (table.reads++, setTimeout(30, [...table.orders]))`
  // One entry, so that the test and the routes are sure to have one copy of the table.
  const all = ['app', 'board', 'show-board'].map((name) => `export * from './${name}.js'`).join('\n')
  const { folder, remove } = createApp({ ...filesOf(PAGE), 'app.ts': app, 'all.ts': all })
  onTestFinished(remove)
  const { table, board, placed, showBoard } = await import(join(folder, 'all.ts'))
  const server = await mount(adapter, board, { locals: () => ({ shopId: '7' }) })
  const [shown, leaving] = [new Map(), new AbortController()]
  const api = createClient({
    baseUrl: server.url,
    fetch: (url, init) => fetch(url, { ...init, signal: leaving.signal }),
  })
  onTestFinished(() => leaving.abort())
  let failure
  for (let id = 0; id < 100; id++) {
    if (id === 10) showBoard(api, shown).catch((error) => (failure = error))
    table.orders.push({ id, product: 'Weir plate' })
    await setTimeout(1).then(() => placed.publish(table.orders.at(-1), { key: '7' }))
  }
  await vi.waitFor(() => expect([failure, shown.size, table.reads]).toEqual([undefined, 100, 1]), 30_000)
})
