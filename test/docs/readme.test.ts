import { describe, expect, it, onTestFinished } from 'vitest'
import { createApp, filesOf, readPage } from '../support/docs.js'
import { AS_NPM_START, startExample } from '../support/example.js'
import { send } from '../support/http.js'
import { freePort, start } from '../support/programs.js'

function readmeApp(port) {
  const files = Object.entries(filesOf('README.md')).map(([name, code]) => [name, code.replaceAll('3000', port)])
  const { folder, remove } = createApp(Object.fromEntries(files))
  onTestFinished(remove)
  return folder
}

describe('the README', () => {
  it.each(['on-fastify.ts', 'on-express.ts'])('has an app in %s that does what its comments say', async (file) => {
    const port = await freePort()
    const app = start(process.execPath, ['--import', 'tsx', file], { cwd: readmeApp(port) })
    onTestFinished(() => app.stop())
    await app.printed(/listening/)
    const from = (start) => send(`http://127.0.0.1:${port}`, `/api/countdown?from=${start}`)

    expect((await from(3)).lines()).toEqual([{ n: 3 }, { n: 2 }, { n: 1 }])
    expect((await from(0)).status).toBe(400)
    expect((await from(13)).status).toBe(409)
  })

  it('shows what the example really answers', async () => {
    const example = await startExample([], {}, AS_NPM_START)
    onTestFinished(() => example.stop())
    const sessions = [...readPage('README.md').matchAll(/^\$ curl 'http:[^']*:3000([^']*)'\n(.*?)^(?:```|curl:)/gms)]
    expect(sessions).toHaveLength(2)
    for (const [, path, shown] of sessions) {
      expect((await send(example.url, path)).text.trim()).toBe(shown.replace(/\n +/g, '').trim())
    }
  })
})
