import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { route } from 'headgate'
import pg from 'pg'
import { afterAll, describe, expect, it, onTestFinished } from 'vitest'
import { executablePath, forPage, sharedTab } from '../support/browser.js'
import { blockOf, createApp, filesOf } from '../support/docs.js'
import { initdb, sharedPostgres } from '../support/postgres.js'
import { adapters, mount } from '../support/serve.js'
import { bookOf } from '../support/workbooks.js'

const [IMPORTS, EXPORTS] = ['docs/guides/imports.md', 'docs/guides/exports.md']
const postgres = sharedPostgres(blockOf(IMPORTS, 'sql'))
const tab = sharedTab()
const { folder, remove } = createApp({ ...filesOf(IMPORTS), ...filesOf(EXPORTS) })
afterAll(remove)

const fields = [{ key: 'custom.size', title: 'Schuhgröße', type: 'number' }]
const HEADER = 'E-Mail;Name;Kontakt;Schuhgröße'
const blank = route({ method: 'GET', path: '/', formats: ['text'], stream: () => ['A page'] })

async function start(adapter, options = {}) {
  await postgres.query('truncate contacts, imports, skipped_rows')
  const pool = new pg.Pool({ connectionString: postgres.url, max: 6 })
  onTestFinished(() => pool.end())
  const load = (name) => import(join(folder, name))
  const routes = [
    ...(await load('contacts.ts')).contactImports(pool),
    (await load('picker.ts')).exportContacts(pool),
    blank,
  ]
  const locals = ({ headers }) => ({ tenant: headers.tenant ?? 'acme', locale: 'de-DE', fields })
  const server = await mount(adapter, routes, { locals, ...options })

  async function store(id, bytes, tenant = 'acme') {
    writeFileSync(join(folder, `upload-${id}`), bytes)
    await postgres.query('insert into imports values ($1, $2, $3)', [id, tenant, join(folder, `upload-${id}`)])
  }
  async function run(id, isDry) {
    const shown = []
    await (await load('mapping.ts')).importContacts(server.url, id, isDry, (progress) => shown.push(progress))
    return shown
  }
  return { server, store, run }
}

const count = async () => (await postgres.query('select count(*)::integer from contacts'))[0].count
const good = (length) => Array.from({ length }, (_, n) => `c${n}@example.com;Acme;Nr. ${n};38,5\r\n`).join('')

describe.skipIf(!initdb).each(adapters)("the guides' own table on $name", (adapter) => {
  it.each([false, true])('is previewed, mapped, tried, imported and mended, with strict: %s', async (strict) => {
    const { server, store, run } = await start(adapter, { strict })
    const bad =
      'a@example.com;"=1+1\n2";Jürgen;groß\r\nc0@example.com;;Zoë;40\r\nb@example.com;;B\0;41,5\r\nd@example.com;;D;42;zu viel\r\n'
    await store(1, Buffer.from(`Kontakte 2025\r\n${HEADER}\r\n${good(600)}${bad}`, 'latin1'))

    const preview = (await server.send('/imports/1')).json()
    expect([preview.header, preview.rows.length, preview.rows[0]]).toEqual([
      HEADER.split(';'),
      20,
      ['c0@example.com', 'Acme', 'Nr. 0', '38,5'],
    ])

    const problems = [
      'Zeile 603: Schuhgröße ist nicht richtig geschrieben',
      'Zeile 604: E-Mail gibt es schon',
      expect.stringMatching(/^Zeile 605: Kontakt has a NUL/),
      expect.stringMatching(/^Zeile 606: Zeile has 5 cells/),
    ]
    const dry = await run(1, true)
    expect([dry[0], dry.at(-1), await count()]).toEqual([
      { saved: 500, skipped: 0 },
      { saved: 600, skipped: 4, problems },
      0,
    ])
    expect([await run(1, false), await count()]).toEqual([dry, 600])

    const { text } = await server.send('/imports/1/skipped')
    expect(text).toContain(';zu viel')
    await store(2, text.replace(';groß', ';44').replace('c0@', 'z@').replace('\0', ''))
    expect((await run(2, false)).at(-1)).toEqual({
      saved: 3,
      skipped: 1,
      problems: [expect.stringMatching(/has 6 cells/)],
    })
    expect(await postgres.query("select name, custom from contacts where email not like 'c%' order by email")).toEqual([
      { name: 'Jürgen', custom: { size: 44 } },
      { name: 'B', custom: { size: 41.5 } },
      { name: 'Zoë', custom: { size: 40 } },
    ])

    const picked = await server.send('/contacts?column=custom.size&column=email')
    expect(picked.text).toMatch(/^\ufeffSchuhgröße;E-Mail\r\n.*^38,5;c0@example.com\r\n/ms)
    expect(server.complaints()).toEqual([])
  })

  it('is imported from a workbook too', async () => {
    const { store, run } = await start(adapter)
    await store(1, bookOf([HEADER.split(';'), ['a@example.com', 'Acme', 'Ada', 38.5], ['b', '', 'Bob', 1.234]]))
    expect((await run(1, false)).at(-1)).toEqual({
      saved: 1,
      skipped: 1,
      problems: ['Zeile 3: E-Mail ist nicht richtig geschrieben'],
    })
  })

  it("refuses a bad list, and another tenant's file, before any progress", async () => {
    const { server, store } = await start(adapter)
    await store(1, `${HEADER}\n${good(1)}`)
    const post = (columns, headers) =>
      server.send('/imports/1/runs', { method: 'POST', headers, json: { columns, isDry: false } })
    const answers = [
      await post(['email', 'name', 'tenant']),
      await post([{ key: 5 }]),
      await post(['email']),
      await post(['email'], { tenant: 'zenith' }),
    ]
    expect([answers.map(({ status }) => status), server.complaints()]).toEqual([[400, 400, 400, 404], []])
  })
})

describe.skipIf(!initdb)("the guides' own table", () => {
  it('is imported by 200 tenants at once, on a pool of six', async () => {
    const { server, store } = await start(adapters[0])
    const ids = Array.from({ length: 200 }, (_, id) => id)
    for (const id of ids) await store(id, `${HEADER}\n${good(3)}bad;;;\n`, `t${id}`)
    const json = { columns: ['email', 'name'], isDry: false }
    const answers = await Promise.all(
      ids.map((id) => server.send(`/imports/${id}/runs`, { method: 'POST', headers: { tenant: `t${id}` }, json })),
    )
    const served = answers.filter(({ status }) => status !== 503)
    expect(served.map((answer) => answer.lines().at(-1))).toMatchObject(served.map(() => ({ saved: 3, skipped: 1 })))
    expect([served.length > 4, await count(), server.complaints()]).toEqual([true, 3 * served.length, []])
  })

  it.skipIf(!executablePath)('is downloaded by a page, which tells why it was refused', async () => {
    const [{ server }, { page }] = [await start(adapters[0]), tab]
    await page.goto(server.url)
    await page.addScriptTag({ content: await forPage(`export * from '${join(folder, 'download.ts')}'`, 'guide') })
    const download = (url) =>
      page.evaluate(async (given) => {
        let told
        await guide.download(given, (reason) => (told = reason))
        return told
      }, url)

    expect(await download('/contacts?column=tenant')).toBe('There is no column "tenant"; remove it from the list')
    const [file, told] = await Promise.all([page.waitForEvent('download'), download('/contacts?column=name')])
    expect([told, file.suggestedFilename(), readFileSync(await file.path(), 'utf8')]).toEqual([
      undefined,
      'Contacts.csv',
      '\ufeffName\r\n',
    ])
  })
})
