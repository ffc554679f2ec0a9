import { HttpError, memoryStore } from 'headgate'
import { describe, expect, it } from 'vitest'
import { run } from '../support/programs.js'
import { adapters, serve } from '../support/serve.js'

describe.each(adapters)('a small memory store on $name', (adapter) => {
  it('is not filled by streams that fail before their first item', async () => {
    const stream = () => Promise.reject(new HttpError(404))
    const server = await serve(adapter, { resumable: true, stream }, { store: memoryStore({ maxTotalBytes: 4096 }) })
    for (let count = 0; count < 10; count++) expect((await server.send('/', { accept: 'sse' })).status).toBe(404)
  })
})

describe('a memory store that is filled with text beyond Latin-1 fits a heap of its own size and a half', () => {
  const fill = (code) =>
    run(process.execPath, [
      '--max-old-space-size=150',
      '--input-type=module',
      '--eval',
      `import { memoryStore, topic } from 'headgate'
      const store = memoryStore({ maxTotalBytes: 100 * 2 ** 20 })
      const textOf = (n) => ('It’s ' + n).padEnd(50_000, 'x')
      ${code}`,
    ])

  it('with streams', async () => {
    const { stdout } = await fill(`
      for (let n = 0; n < 5000; n++) {
        await store.create(String(n), '', 60_000)
        const addition = { position: 0, count: 1, events: textOf(n) + '\\n\\n' }
        const error = await store.append(String(n), addition).then(() => {}, (error) => error)
        if (!error) continue
        console.log(error.code, String((await store.read('7', '', 0)).events === textOf(7) + '\\n\\n'))
        break
      }`)
    expect(stdout).toBe('STORE_FULL true\n')
  })

  it('with topics', async () => {
    const { stdout } = await fill(`
      const news = topic({ name: 'news', store })
      for (let key = 0; key < 5000; key++) await news.publish(textOf(key), { key })
      console.log('done')`)
    expect(stdout).toBe('done\n')
  })
})
