import { describe, expect, it, onTestFinished } from 'vitest'
import { blockOf, createApp, filesOf, readPage } from '../support/docs.js'
import { AS_NPM_START, startExample } from '../support/example.js'
import { send } from '../support/http.js'
import { freePort, run, start, TSC } from '../support/programs.js'

const GUIDE = 'docs/guides/start.md'

function guideApp(port, more = {}) {
  const files = Object.entries({ ...filesOf(GUIDE), ...more }).map(([name, code]) => [
    name,
    code.replaceAll('3000', port),
  ])
  const { folder, remove } = createApp(Object.fromEntries(files))
  onTestFinished(remove)
  return folder
}

async function started(file, more) {
  const port = await freePort()
  const folder = guideApp(port, more)
  const app = start(process.execPath, ['--import', 'tsx', file], { cwd: folder })
  onTestFinished(() => app.stop())
  await app.printed(/listening/)
  return { ...app, folder, get: (path, init) => send(`http://127.0.0.1:${port}`, path, init) }
}

const sessionsOf = (page) => [...readPage(page).matchAll(/^\$ curl 'http:[^']*:3000([^']*)'\n(.*?)^(?:```|curl:)/gms)]
const ORDERS = [{ id: 1 }, { id: 2 }, { id: 3 }]

describe('the README', () => {
  it('has a route that compiles, and does what its comments say', async () => {
    const app = `import express, { type RequestHandler } from 'express'
      import { ConnectionLost, primary, replica } from './database.js'
      export const app = express()
      const requireUser: RequestHandler = (request, response, next) => (request.get('user') ? next() : response.sendStatus(401))
      ${blockOf('README.md', 'ts')}`
    const { get, folder } = await started('main.ts', { 'app.ts': app })
    const year = (given) => get(`/orders?year=${given}`, { headers: { user: 'ada' } })
    expect([await get('/orders?year=2025'), await year(1999), await year(2024)]).toMatchObject([
      { status: 401 },
      { status: 400 },
      { complete: false },
    ])
    expect((await year(2023)).lines()).toEqual(ORDERS)
    expect(await run(process.execPath, [TSC, '--singleThreaded'], { cwd: folder })).toMatchObject({
      code: 0,
      stdout: '',
    })
  })

  it('shows what the example really answers', async () => {
    const example = await startExample([], {}, AS_NPM_START)
    onTestFinished(() => example.stop())
    expect(sessionsOf('README.md')).toHaveLength(2)
    for (const [, path, shown] of sessionsOf('README.md')) {
      expect((await send(example.url, path)).text.trim()).toBe(shown.replace(/\n +/g, '').trim())
    }
  })
})

describe('the first guide', () => {
  it('shows what its route answers and logs', async () => {
    const { get, lines } = await started('main.ts')
    expect(sessionsOf(GUIDE)).toHaveLength(2)
    for (const [, path, shown] of sessionsOf(GUIDE))
      expect((await get(path)).text.replace(/"[^"]*"}}/, '"…"}}')).toBe(shown)
    expect([
      (await get('/orders?year=soon')).json(),
      (await get('/orders?year=2019')).status,
      (await get('/orders?year=2023')).lines(),
    ]).toMatchObject([{ errors: [{ detail: 'must be an integer' }] }, 410, ORDERS])
    const logged = async (outcome) => JSON.parse(await lines.find((line) => line.includes(`"outcome":"${outcome}"`)))
    expect(await Promise.all(['recovered', 'failed'].map(logged))).toMatchObject([
      { level: 40, err: { message: 'The primary went away' } },
      { level: 50, err: { message: 'A page of the index is corrupt' }, requestId: expect.any(String) },
    ])
  })

  it('has a test that passes', async () => {
    const { code, stdout } = await run(process.execPath, ['--import', 'tsx', '--test', 'app.test.ts'], {
      cwd: guideApp(0),
    })
    expect([code, stdout]).toEqual([0, expect.stringContaining('pass 3')])
  })

  it.each(['on-fastify.ts', 'on-express.ts'])('has an app in %s that does what its comments say', async (file) => {
    const { get } = await started(file)
    const from = (first) => get(`/api/countdown?from=${first}`)
    expect((await from(3)).lines()).toEqual([{ n: 3 }, { n: 2 }, { n: 1 }])
    expect([(await from(0)).status, (await from(13)).status]).toEqual([400, 409])
  })
})
