import { copyFileSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Type } from '@sinclair/typebox'
import { HttpError, route } from 'headgate'
import { describe, expect, it, onTestFinished } from 'vitest'
import { blockOf, createApp, filesOf } from '../support/docs.js'
import { send } from '../support/http.js'
import { freePort, ROOT, run, start } from '../support/programs.js'
import { fastify, mount } from '../support/serve.js'

it('the tests of docs/guides/testing.md pass', async () => {
  const { folder, remove } = createApp(filesOf('docs/guides/testing.md'))
  onTestFinished(remove)
  const args = [
    join(ROOT, 'node_modules/vitest/vitest.mjs'),
    'run',
    '--reporter=json',
    '--no-isolate',
    '--maxWorkers=1',
    '--testTimeout=60000',
  ]
  const { stdout } = await run(process.execPath, args, { cwd: folder })
  expect(JSON.parse(stdout)).toMatchObject({ success: true, numPassedTests: 7 })
})

it.each(['on-fastify.ts', 'on-express.ts'])(
  '%s runs alone when it is bundled as docs/guides/production.md says',
  async (file) => {
    const [port, files] = [await freePort(), filesOf('docs/guides/start.md')]
    const { folder, remove } = createApp({ ...files, 'server.ts': files[file].replace('3000', port) })
    const image = mkdtempSync(join(tmpdir(), 'headgate-image-'))
    onTestFinished(remove)
    onTestFinished(() => rmSync(image, { recursive: true }))
    const command = blockOf('docs/guides/production.md', 'sh').replace('npx ', join(ROOT, 'node_modules/.bin/'))
    expect(await run('sh', ['-c', command], { cwd: folder })).toMatchObject({ code: 0 })
    copyFileSync(join(folder, 'server.mjs'), join(image, 'server.mjs'))

    const app = start(process.execPath, ['server.mjs'], { cwd: image })
    onTestFinished(() => app.stop())
    await app.printed(/listening/)
    const from = (n) => send(`http://127.0.0.1:${port}`, `/api/countdown?from=${n}`)
    expect([(await from(1)).lines(), (await from(0)).status]).toEqual([[{ n: 1 }], 400])
  },
)

describe('as docs/guides/migrating.md warns, a route on Fastify', () => {
  const user = () => ({ name: 'Ada', hash: 'secret' })
  const routes = [
    route({ method: 'GET', path: '/bare', handler: user }),
    route({ method: 'GET', path: '/declared', response: Type.Object({ name: Type.String() }), handler: user }),
    route({ method: 'GET', path: '/missing', handler: () => Promise.reject(new HttpError(404)) }),
  ]

  it("skips the app's serializers, so that only a schema keeps a field out", async () => {
    const server = await mount(
      fastify,
      routes,
      {},
      {
        fastify: (app) => app.addHook('preSerialization', async () => ({})).setReplySerializer(() => '{}'),
      },
    )
    expect([(await server.send('/bare')).json(), (await server.send('/declared')).json()]).toEqual([
      user(),
      { name: 'Ada' },
    ])
  })

  it.each([
    [false, 0],
    [true, 1],
  ])("with forwardErrors: %s, calls the app's onError hook %i times", async (forwardErrors, times) => {
    const seen = []
    const withHook = (app) => app.addHook('onError', async (_request, _reply, error) => seen.push(error))
    const server = await mount(fastify, routes, { forwardErrors }, { fastify: withHook })
    expect([(await server.send('/missing')).status, seen.length]).toEqual([404, times])
  })

  it("leaves an error of the app's own hook in Fastify's shape", async () => {
    const refusing = (app) => app.addHook('onRequest', () => Promise.reject(new HttpError(401, 'Sign in')))
    const server = await mount(fastify, routes, {}, { fastify: refusing })
    expect((await server.send('/bare')).json()).toMatchObject({ statusCode: 401, message: 'Sign in' })
  })
})
