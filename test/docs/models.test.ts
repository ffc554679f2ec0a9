import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { executablePath, firefoxPath, launchFirefox, sharedTab } from '../support/browser.js'
import { createApp, filesOf } from '../support/docs.js'
import { isNewest, modelServer } from '../support/models.js'
import { nginx, startNginx } from '../support/nginx.js'
import { bundled, freePort, start } from '../support/programs.js'
import { command, redisServer, sharedRedis } from '../support/redis.js'

const PAGE = 'docs/guides/chat.md'
const [redis, chromium] = [sharedRedis(), sharedTab()]

/** The app's own parts: a cookie names the user, and a list in Redis is the table, which takes its time to write. */
const APP = `
  import { setTimeout } from 'node:timers/promises'
  import { Redis } from 'ioredis'
  async function query(...args) {
    const database = new Redis(process.env.REDIS_URL)
    return database.call(...args).finally(() => database.disconnect())
  }
  export const userOf = (cookie) => /user=(\\w+)/.exec(cookie ?? '')?.[1]
  export const loadMessages = async (user, chat) =>
    (await query('LRANGE', user + ':' + chat, 0, -1)).map((text) => JSON.parse(text))
  export const saveMessage = (user, chat, message) =>
    setTimeout(50).then(() => query('RPUSH', user + ':' + chat, JSON.stringify(message)))`

const HTML = `<!doctype html><div id="root"></div><script>document.cookie = 'user=ann'</script><script src="page.js"></script>`

const BROWSERS = {
  async Chromium() {
    const context = await chromium.page.context().browser().newContext()
    onTestFinished(() => context.close())
    return context
  },
  async Firefox() {
    const firefox = await launchFirefox()
    onTestFinished(() => firefox.close())
    return firefox
  },
}

/** The SDK's packages under the names that the guide imports. Version 7 needs Node 22. */
const SDKS = { 6: {}, 7: { ai: 'ai7', '@ai-sdk/openai': 'ai-openai4', '@ai-sdk/react': 'ai-react4' } }
const SETUPS = [['Chromium', 6], ['Firefox', 6], ...(isNewest ? [['Chromium', 7]] : [])]

/** Two instances behind nginx, which sends a tab's requests to the one that `via` in its address names. */
async function deploy(version = isNewest ? 7 : 6) {
  await command(redis, 'FLUSHALL')
  const model = await modelServer()
  const renamed = (code) => code.replace(/(?<=from ').*(?='$)/gm, (name) => SDKS[version][name] ?? name)
  const files = Object.entries(filesOf(PAGE)).map(([name, code]) => [name, renamed(code)])
  const { folder, remove } = createApp({ ...Object.fromEntries(files), 'app.ts': APP })
  onTestFinished(remove)
  const script = bundled(join(folder, 'server.ts'), { outfile: join(folder, 'server.mjs') })
  const instances = [{ port: await freePort() }, { port: await freePort() }]
  for (const instance of instances) {
    const env = {
      PORT: String(instance.port),
      REDIS_URL: redis.url,
      OPENAI_BASE_URL: model.url,
      OPENAI_API_KEY: 'none',
    }
    instance.up = () =>
      (instance.program = start(process.execPath, [script], { cwd: folder, env })).printed(/listening/)
    onTestFinished(() => instance.program.stop())
  }
  const listening = Promise.all(instances.map(({ up }) => up()))

  buildSync({ entryPoints: [join(folder, 'page.tsx')], bundle: true, minify: true, outfile: join(folder, 'page.js') })
  writeFileSync(join(folder, 'index.html'), HTML)
  const url = await startNginx(
    `location / { root ${folder}; }
     location /api/ { proxy_pass http://127.0.0.1:$instance; proxy_http_version 1.1; client_max_body_size 10m; }`,
    `map $http_referer $instance { ~via=1 ${instances[1].port}; default ${instances[0].port}; }`,
  )
  await listening
  return { url, instances, calls: model.calls }
}

const until = (read, expected) => vi.waitFor(async () => expect(await read()).toEqual(expected), 15_000)
const textOf = ({ parts }) => parts.map((part) => part.text ?? '').join('')

/** A chat's rows in the database, with the status after each answer. */
async function saved(chatId) {
  const messages = (await command(redis, 'LRANGE', `ann:${chatId}`, 0, -1)).map((text) => JSON.parse(text))
  return messages.map((message) => textOf(message) + (message.metadata ? ` [${message.metadata.status}]` : ''))
}

/** Sends a message to the chat `a`, as the page would. */
const post = (url, message) =>
  fetch(`${url}/api/chat`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', cookie: 'user=ann' },
    body: JSON.stringify({ id: 'a', message: { id: '1', role: 'user', ...message } }),
  })

/** Waits until each tab shows these messages. */
const show = (tabs, messages) =>
  Promise.all(
    tabs.map((tab) =>
      until(() => tab.evaluate(() => Array.from(document.querySelectorAll('p'), (row) => row.textContent)), messages),
    ),
  )

/** Types a question, and presses Send the moment that it can be pressed. */
const send = (tab, question) =>
  tab.evaluate(async (text) => {
    const button = document.querySelector('button')
    if (button.disabled) await new Promise((done) => new MutationObserver(done).observe(button, { attributes: true }))
    document.forms[0].question.value = text
    button.click()
  }, question)

const stop = (tab) => tab.evaluate(() => document.querySelector('button[type=button]').click())
const countFetches = () => performance.getEntriesByType('resource').filter(({ name }) => name.includes('/api/')).length
const questionIn = (tab) => tab.evaluate(() => document.forms[0].question.value)
const photosIn = (tab) => tab.evaluate(() => document.forms[0].photo.files.length)
const noticeIn = (tab) => tab.evaluate(() => document.querySelector('output').textContent)

describe.skipIf(!(redisServer && nginx && executablePath && firefoxPath))(`the chat of ${PAGE}`, () => {
  it.each(SETUPS)('shows and saves each answer as it ended, in three tabs of %s, on ai %i', async (name, version) => {
    const [{ url, instances, calls }, browser] = await Promise.all([deploy(version), BROWSERS[name]()])
    const tabs = [await browser.newPage(), await browser.newPage(), await browser.newPage()]
    const [first, second, third] = tabs
    async function open(tab, chatId) {
      await tab.goto(`${url}/?chat=${chatId}&via=${tab === first ? 0 : 1}`)
      await tab.waitForSelector('form')
    }
    /** Waits for the three requests by which the page finds that nothing is running. */
    async function openIdle(tab, chatId) {
      await open(tab, chatId)
      await until(() => tab.evaluate(countFetches), 3)
    }
    let callCount = 0
    async function answerBegins(text) {
      const call = await calls.at(callCount++)
      call.say(text)
      return call
    }

    // The sender reloads midway, and two tabs join on the other instance.
    await openIdle(first, 'a')
    await send(first, 'Hi')
    let call = await answerBegins('One')
    await show([first], ['Hi', 'One'])
    await first.reload()
    await Promise.all([second, third].map((tab) => open(tab, 'a')))
    call.say(' two')
    await show(tabs, ['Hi', 'One two'])

    // The followers' instance dies, and comes back.
    await instances[1].program.stop('SIGKILL')
    call.say(' three')
    await instances[1].up()
    await show(tabs, ['Hi', 'One two three'])

    // A tab stops the other instance's answer, and sends again at once.
    await stop(second)
    await send(second, 'Again')
    await call.closed
    call = await answerBegins('Four')
    expect(call.body.messages.map(({ content }) => content)).toEqual(['Hi', 'One two three', 'Again'])
    await show([first, third], ['Hi', 'One two three (stopped)', 'Again', 'Four'])
    call.end()
    await show(tabs, ['Hi', 'One two three (stopped)', 'Again', 'Four'])
    await until(() => saved('a'), ['Hi', 'One two three [stopped]', 'Again', 'Four [finished]'])

    // The model fails midway, and then before its first word.
    await openIdle(first, 'b')
    await send(first, 'Hi')
    call = await answerBegins('Half')
    await show([first], ['Hi', 'Half'])
    await open(second, 'b')
    await show([second], ['Hi', 'Half'])
    call.fail('Overloaded')
    await show([first, second], ['Hi', 'Half (failed)'])
    expect([await noticeIn(first), await questionIn(first)]).toEqual(['', ''])
    await send(first, 'Again')
    call = await calls.at(callCount++)
    call.refuse(401, 'Wrong key')
    await show([first], ['Hi', 'Half (failed)', 'Again', ' (failed)'])
    // That question was saved, so it is not offered again.
    expect([await noticeIn(first), await questionIn(first)]).toEqual(['', ''])
    await send(first, 'Once more')
    call = await answerBegins('Cut')
    // A photo of 2 MiB for the next question is chosen while this answer runs.
    await first.evaluate(() => {
      const chosen = new DataTransfer()
      chosen.items.add(new File([new Uint8Array(2 * 1024 * 1024)], 'cat.jpg', { type: 'image/jpeg' }))
      document.forms[0].photo.files = chosen.files
    })
    call.quit()
    await show([first], ['Hi', 'Half (failed)', 'Again', ' (failed)', 'Once more', 'Cut (failed)'])
    await until(() => saved('b'), ['Hi', 'Half [failed]', 'Again', ' [failed]', 'Once more', 'Cut [failed]'])

    // The photo is sent with its question, and then no longer chosen.
    expect(await photosIn(first)).toBe(1)
    await send(first, 'What is this?')
    call = await answerBegins('A cat')
    call.end()
    const [photo] = call.body.messages.at(-1).content
    expect(Buffer.from(photo.image_url.url.split(',')[1], 'base64').length).toBe(2 * 1024 * 1024)
    await until(async () => (await saved('b')).slice(6), ['What is this?', 'A cat [finished]'])
    await until(() => photosIn(first), 0)

    // Two tabs submit together, on two instances.
    await Promise.all([first, second].map((tab) => openIdle(tab, 'c')))
    await Promise.all([send(first, 'Twice'), send(second, 'Twice')])
    call = await answerBegins('Once')
    await show([first, second], ['Twice', 'Once'])
    const noticesOf = () => Promise.all([first, second].map(noticeIn))
    await until(async () => (await noticesOf()).filter(Boolean), [expect.stringContaining('still being answered')])
    const notices = await noticesOf()
    expect(await Promise.all([first, second].map(questionIn))).toEqual(notices.map((notice) => notice && 'Twice'))

    // A deploy lets that answer finish.
    const exits = Promise.all(instances.map(({ program }) => program.stop('SIGTERM')))
    const statusAt = ({ port }) =>
      fetch(`http://127.0.0.1:${port}/api/chat/c`).then(
        ({ status }) => status,
        () => 503,
      )
    await until(() => Promise.all(instances.map(statusAt)), [503, 503])
    call.say(' only')
    call.end()
    expect(await exits).toEqual([0, 0])
    await show([first, second], ['Twice', 'Once only'])
    expect([await saved('c'), calls.all.length]).toEqual([['Twice', 'Once only [finished]'], callCount])
  })

  it('does not offer a question again that was saved, though its response was lost', async () => {
    const [{ url, calls }, browser] = await Promise.all([deploy(), BROWSERS.Chromium()])
    const tab = await browser.newPage()
    await tab.route('**/api/chat', (request) => request.fetch().then(() => request.abort()))
    await tab.goto(url)
    await until(() => tab.evaluate(countFetches), 3)
    await send(tab, 'Hi')
    const call = await calls.at(0)
    call.say('Hello')
    call.end()
    await show([tab], ['Hi', 'Hello'])
    expect([await noticeIn(tab), await questionIn(tab), calls.all.length]).toEqual(['', '', 1])
  })

  it('does not show the model an answer that was stopped after its text began and before its first word', async () => {
    const { url, calls } = await deploy()
    const question = (text) => ({ id: text, role: 'user', parts: [{ type: 'text', text }] })
    const parts = [{ type: 'step-start' }, { type: 'text', text: '', state: 'streaming' }]
    const history = [question('Hi'), { id: 'b', role: 'assistant', parts, metadata: { status: 'stopped' } }]
    await command(redis, 'RPUSH', 'ann:a', ...history.map((message) => JSON.stringify(message)))

    const answered = post(url, question('Again'))
    const call = await calls.at(0)
    call.end()
    await (await answered).text()
    expect(call.body.messages.map(({ role }) => role)).toEqual(['user', 'user'])
  })

  it('sends a visitor who is not signed in to do that', async () => {
    const [{ url }, browser] = await Promise.all([deploy(), BROWSERS.Chromium()])
    const tab = await browser.newPage()
    await tab.addInitScript(() => Object.defineProperty(document, 'cookie', { set() {} }))
    await tab.goto(url, { waitUntil: 'commit' })
    await expect.poll(() => tab.url(), { timeout: 15_000 }).toBe(`${url}/sign-in`)
  })

  it('refuses a message with content in place of parts before it saves or asks, and takes a photo of 7 MiB', async () => {
    const { url, calls } = await deploy()
    const refused = await post(url, { content: 'Hi' })
    expect([refused.status, await refused.text()]).toEqual([400, expect.stringContaining('parts')])
    expect([await saved('a'), calls.all]).toEqual([[], []])

    void calls.at(0).then(({ say, end }) => [say('A cat'), end()])
    const photo = `data:image/jpeg;base64,${Buffer.alloc(7 * 1024 * 1024).toString('base64')}`
    const taken = await post(url, { parts: [{ type: 'file', mediaType: 'image/jpeg', url: photo }] })
    expect([taken.status, await taken.text()]).toEqual([200, expect.stringContaining('A cat')])
  })
})
