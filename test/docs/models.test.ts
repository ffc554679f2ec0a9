import { join } from 'node:path'
import { describe, expect, it, onTestFinished } from 'vitest'
import { createApp, filesOf } from '../support/docs.js'
import { chatAt, modelServer, OpenAI } from '../support/models.js'
import { bundled, freePort, start } from '../support/programs.js'

describe('docs/models.md', () => {
  it('has a server for useChat, and one for the openai client', async () => {
    const [{ url, calls }, port] = [await modelServer(), await freePort()]
    const { 'chat.ts': chat, 'completions.ts': completions } = filesOf('docs/models.md')
    const both = chat.replace('[chat]', '[chat, completions]').replace('port: 3000', `host: '127.0.0.1', port: ${port}`)
    const main = `import { completions } from './completions.js'\n${both}\nconsole.log('listening')`
    const { folder, remove } = createApp({ 'main.ts': main, 'completions.ts': completions })
    const env = { OPENAI_BASE_URL: url, OPENAI_API_KEY: 'none' }
    const script = bundled(join(folder, 'main.ts'), { outfile: join(folder, 'main.js') })
    const app = start(process.execPath, [script], { cwd: folder, env })
    onTestFinished(() => app.stop().then(remove))
    await app.printed(/listening/)

    const page = chatAt(`http://127.0.0.1:${port}/api`)
    const sent = page.sendMessage({ text: 'Hi' })
    const call = await calls.at(0)
    call.say('Hello')
    call.end()
    await sent
    expect([call.body.messages, page.answers()]).toEqual([[{ role: 'user', content: 'Hi' }], ['Hello']])

    const client = new OpenAI({ baseURL: `http://127.0.0.1:${port}/v1`, apiKey: 'none' }).chat.completions
    const request = { model: 'm', messages: [{ role: 'user', content: 'Hi' }] }
    void calls.at(1).then(({ reply }) => reply(200, { id: 'whole' }))
    expect(await client.create(request)).toEqual({ id: 'whole' })
    void calls.at(2).then(({ say, end }) => [say('Hello'), end()])
    expect(await client.stream(request).finalContent()).toBe('Hello')
  })
})
