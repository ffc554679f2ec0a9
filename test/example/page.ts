import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, afterEach, beforeAll, beforeEach, expect, inject, it, onTestFinished } from 'vitest'

export function testPage(example, tab) {
  let page, troubles
  beforeAll(() => {
    page = tab.page
    page.setDefaultTimeout(60_000)
    page.on('pageerror', (error) => troubles.push(error))
    page.on(
      'request',
      (request) => /^(data:|blob:|http:\/\/127\.0\.0\.1:)/.test(request.url()) || troubles.push(request.url()),
    )
  })
  afterAll(() => page.removeAllListeners('pageerror').removeAllListeners('request').goto('about:blank'))
  beforeEach(async () => {
    troubles = []
    await page.goto(example.url)
  })
  afterEach(() => {
    if (troubles.length > 0) throw new AggregateError(troubles, 'The page threw, or asked another host for something')
  })

  const press = (name) => page.getByRole('button', { name, exact: true }).click()
  const status = (panel, pattern) => page.locator(`#${panel} output`, { hasText: pattern }).textContent()

  it('shows a 400 beside the field at fault, until it is put right', async () => {
    await page.getByLabel('From').fill('yesterday')
    await page.getByLabel('Limit').fill('3')
    await press('Export')
    await status('export', 'failed: 400')
    expect(await page.locator('#export small').allTextContents()).toEqual([
      '',
      'must be a date, such as 2024-01-31',
      '',
      '',
    ])

    await page.getByLabel('From').fill('')
    await press('Export')
    expect(await status('export', 'complete')).toBe('3 rows · complete')
    expect(await page.locator('#from-fault').textContent()).toBe('')
    expect(await page.locator('tbody tr').count()).toBe(3)
  })

  it('words a declared error from its data', async () => {
    await page.getByLabel('Customer').fill('4040')
    await press('Export')
    expect(await status('export', 'customer')).toBe('0 rows · there is no customer 4040')
  })

  it('counts rows as they arrive, and cancels', async () => {
    // Slowed down, so that the export cannot finish before the click.
    const network = await page.context().newCDPSession(page)
    await network.send('Network.emulateNetworkConditions', {
      offline: false,
      latency: 0,
      downloadThroughput: 100_000,
      uploadThroughput: -1,
    })
    onTestFinished(() => network.detach())
    await press('Export')
    await status('export', /^[1-9].* arriving/)
    await press('Cancel')
    expect(await status('export', 'cancelled')).not.toContain('100,000')
  })

  it('shows the failing export as failed, and as complete with its fallback', async () => {
    await page.getByLabel('Limit').fill('2000')
    await press('Fail midway')
    expect(await status('export', 'failed')).toBe('1,500 rows · failed: 500 The server could not complete the request')
    await press('Fail, with fallback')
    expect(await status('export', 'complete')).toBe('2,000 rows · complete')
  })

  it('imports a file, with its progress, or shows its faults by line', async () => {
    const picker = page.getByLabel('File to import')
    const good = 'Customer ID;Product;Total cents\r\n1;Valve;950\r\n'
    // From disk, since Playwright takes seconds to pass so much in memory.
    const large = join(inject('scratch'), 'orders.csv')
    writeFileSync(large, `${good}x;Valve;950\r\n1;Valve\r\n${'1;Valve;950\r\n'.repeat(400_000)}`)
    await picker.setInputFiles(large)
    await status('import', 'Nothing imported')
    expect(await page.locator('#import li').allTextContents()).toEqual([
      'Row 3: Customer ID must be an integer',
      "Row 4: the row has 2 of the header's 3 cells; add the rest, even if they are empty, or remove the line",
    ])
    await picker.setInputFiles({ name: 'orders.csv', mimeType: 'application/vnd.ms-excel', buffer: Buffer.from(good) })
    expect(await status('import', /\d order/)).toBe('1 order imported')
    expect(await page.locator('progress').evaluate(({ value, max }) => [value, max])).toEqual([
      good.length,
      good.length,
    ])
  })

  it('imports under the chosen locale, skips bad rows if asked, and names the ignored columns', async () => {
    const buffer = Buffer.from('Customer ID;Product;Total cents;Größe\r\n1;Tür;950;2\r\n4040;Tür;950;2\r\n', 'latin1')
    const pick = () => page.getByLabel('File to import').setInputFiles({ name: 'a.csv', mimeType: 'text/csv', buffer })
    const faults = ['Row 3: Customer ID must be an existing customer']
    await page.getByLabel('locale').selectOption('de-DE')
    await pick()
    await status('import', 'Nothing imported')
    expect(await page.locator('#import li').allTextContents()).toEqual(faults)

    await page.getByLabel('Skip').check()
    await pick()
    expect(await status('import', /\d order/)).toBe(
      '1 order imported · the rows below were skipped · ignored columns: Größe',
    )
    expect(await page.locator('#import li').allTextContents()).toEqual(faults)
  })

  const save = async (name) =>
    readFileSync(await (await Promise.all([page.waitForEvent('download'), press(name)]))[0].path())
  const pick = (text) =>
    page.getByLabel('File to import').setInputFiles({ name: 'a.csv', mimeType: 'text/csv', buffer: Buffer.from(text) })
  const HEADER = 'customerId,product,totalCents\n'

  it("saves a CSV file in the browser's locale and time zone, and says which zone is where", async () => {
    const session = await page.context().newCDPSession(page)
    onTestFinished(() => session.detach())
    await session.send('Emulation.setUserAgentOverride', { userAgent: 'Chromium', acceptLanguage: 'de-DE' })
    await session.send('Emulation.setTimezoneOverride', { timezoneId: 'Europe/Berlin' })
    await page.reload()
    await page.getByLabel('Limit').fill('1')
    expect(String(await save('Save as CSV'))).toMatch(
      /^\ufeffid;customerId;.*;placedAt \(Europe\/Berlin\)\r\n1;.*;2025-01-01 01:05:00\r\n$/,
    )
    expect(await page.locator('#export p').innerText()).toContain(
      'here are in UTC, and those in a file in Europe/Berlin',
    )
  })

  it('saves a workbook, which it imports again', async () => {
    await page.getByLabel('Limit').fill('2')
    await pick(await save('Save as workbook'))
    expect(await status('import', /\d order/)).toMatch(/^2 orders imported · ignored columns: id, status, placedAt/)
  })

  it('saves by the filter that it shows after a visit to the docs, and says why it cannot', async () => {
    await page.getByLabel('Limit').fill('2')
    await page.getByRole('link', { name: 'API docs' }).click()
    await page.goBack()
    await page.waitForFunction(() => document.querySelector('[name=limit]').value === '2')
    expect(String(await save('Save as CSV')).split('\r\n')).toHaveLength(4)

    await page.getByLabel('Customer').fill('4040')
    await press('Save as CSV')
    expect(await status('export', 'No download')).toBe('No download: 404 No such customer')
  })

  it('fails a short export too', async () => {
    await page.getByLabel('Limit').fill('1')
    await press('Fail midway')
    expect(await status('export', /failed|complete/)).toMatch(/^1 row · failed: 500/)
  })

  it('shows an imported order once in the feed of each tab, and none of an import that failed', async () => {
    const other = await page.context().browser().newPage()
    onTestFinished(() => other.close())
    await other.goto(example.url)
    await other.locator('#live output', { hasText: 'Listening' }).waitFor()
    await pick(`${HEADER}1,Undone,1\n1,   ,1\n`)
    await status('import', 'Nothing imported')
    expect(await page.locator('#import li').allTextContents()).toEqual(['Row 3: product must be text, and not blank'])
    await pick(`${HEADER}1,Imported,1\n`)
    for (const each of [page, other]) {
      await each.locator('#live li', { hasText: 'Imported' }).waitFor()
      expect((await each.locator('#live').textContent()).match(/Imported|Undone/g)).toEqual(['Imported'])
    }
  })

  it('does not know what became of an import or an order whose answer was lost', async () => {
    await page.route(/api\/orders(\/import.*)?$/, async (route) => (await route.fetch(), route.abort()))
    onTestFinished(() => page.unrouteAll())
    await pick(`${HEADER}1,Valve,1\n`)
    expect(await status('import', /imported|known/)).toBe(
      'It is not known whether the orders were saved: the server could not be reached',
    )
    await page.getByLabel('Product').fill('Valve')
    await press('Place an order')
    expect(await page.locator('[role=alert]', { hasText: /./ }).textContent()).toMatch(
      /^It is not known whether the order was placed/,
    )
  })

  it('says that too many rows were bad, and that their list was cut off', async () => {
    await page.getByLabel('Skip').check()
    await pick(HEADER + 'x,Valve,1\n'.repeat(150))
    expect(await status('import', 'Nothing')).toMatch(/^Nothing imported. No more than 100 .* was cut off/)
  })

  it('places one order at a double click, however soon the answer comes', async () => {
    await page.getByLabel('Product').fill('Twice')
    await page.getByRole('button', { name: 'Place an order' }).dblclick({ delay: 150 })
    await page.getByLabel('Product').fill('Last')
    await press('Place an order')
    await page.locator('#live li', { hasText: 'Last' }).waitFor()
    expect(await page.locator('#live li', { hasText: 'Twice' }).count()).toBe(1)
  })

  it('gives its feed up while it is hidden, and catches up when it is shown', async () => {
    // A browser under automation shows all of its tabs.
    const setHidden = (value) =>
      page.evaluate((hidden) => {
        Object.defineProperty(document, 'hidden', { value: hidden, configurable: true })
        document.dispatchEvent(new Event('visibilitychange'))
      }, value)
    await status('live', 'Listening')
    await Promise.all([
      page.waitForEvent('requestfailed', (request) => request.url().endsWith('/live')),
      setHidden(true),
    ])
    await page.request.post(`${example.url}/api/orders`, {
      data: { customerId: 1, product: 'Meanwhile', totalCents: 1 },
    })
    await setHidden(false)
    expect(await page.locator('#live li', { hasText: 'Meanwhile' }).textContent()).toContain('€0.01')
  })

  it('keeps its fields apart on a phone', async () => {
    const before = page.viewportSize()
    onTestFinished(() => page.setViewportSize(before))
    await page.setViewportSize({ width: 390, height: 800 })
    const [list, box] = [await page.getByLabel('locale').boundingBox(), await page.getByLabel('Skip').boundingBox()]
    expect([list.x + list.width <= box.x, await page.evaluate(() => document.documentElement.scrollWidth)]).toEqual([
      true,
      390,
    ])
  })

  it('shows an answer that was stopped as no error', async () => {
    await press('Ask')
    await page.locator('blockquote', { hasText: 'I am' }).waitFor()
    await press('Stop')
    expect([await status('chat', /Stopped|Failed|Complete/), await page.locator('#chat .bad').count()]).toEqual([
      'Stopped',
      0,
    ])
    await page.evaluate(() => sessionStorage.clear())
  })

  it('words a lost connection without the name of an error', async () => {
    await page.route(/api\/orders\/export/, (route) =>
      route.fulfill({ contentType: 'text/event-stream', body: ':\n\n' }),
    )
    onTestFinished(() => page.unrouteAll())
    await press('Export')
    expect(await status('export', 'failed')).toBe('0 rows · failed: the connection was lost')
  })

  it('shows a new order on the live feed, as text', async () => {
    await status('live', 'Listening')
    await page.getByLabel('Product').fill('<img src=x onerror=alert(1)>')
    await press('Place an order')
    await page.locator('#live li', { hasText: '<img' }).waitFor()
    expect(await page.locator('#live li').count()).toBe(3)
    expect(await page.locator('#live li').first().textContent()).toMatch(
      /^#10\d{4} · <img src=x onerror=alert\(1\)> · €49\.00$/,
    )
    expect(await page.locator('img').count()).toBe(0)
  })

  it("stops the browser's own EventSource after a failure, without a second run", async () => {
    const seen = await page.evaluate(
      () =>
        new Promise((resolve) => {
          const [source, types] = [new EventSource('/api/orders/export?failAfter=2'), []]
          for (const name of ['message', 'done', 'failure'])
            source.addEventListener(name, ({ type }) => types.push(type))
          source.addEventListener('error', () => source.readyState === EventSource.CLOSED && resolve(types))
        }),
    )
    expect(seen).toEqual(['message', 'message', 'failure'])
  })

  it('finishes the report after its connection is dropped, with each week once', async () => {
    // In the page, since on a busy machine the report could end before a click from outside has arrived.
    await page.evaluate(() => {
      const drop = document.querySelector('#report .drop')
      const observer = new MutationObserver(() => {
        if (drop.disabled) return
        observer.disconnect()
        drop.click()
      })
      observer.observe(drop, { attributes: true })
    })
    await press('Run the report')
    expect(await status('report', 'complete')).toBe('40 weeks over 2 connections · complete')
    const titles = await page.locator('.bars div').evaluateAll((bars) => bars.map(({ title }) => title.split(':')[0]))
    expect(titles).toEqual(Array.from({ length: 40 }, (_, index) => `Week ${index + 1}`))
  })

  it('goes on with an answer after a reload, and shows it once', async () => {
    await press('Ask')
    await page.locator('blockquote', { hasText: 'I am a script' }).waitFor()
    await page.reload()
    expect(await status('chat', 'Complete')).toBe('Complete')
    const answer = await page.locator('blockquote').textContent()
    expect([answer.split('I am a script').length, answer.endsWith('once and whole. ')]).toEqual([2, true])
  })

  /** Opens an operation on the docs page. Gives it, and a function that runs it and gives the status and the body shown. */
  async function operation(summary) {
    await page.goto(`${example.url}/docs`)
    const block = page.locator('.opblock', { hasText: summary })
    await block.locator('.opblock-summary-control').click()
    await block.getByRole('button', { name: 'Try it out' }).click()
    async function execute() {
      await block.getByRole('button', { name: 'Execute' }).click()
      const response = block.locator('.live-responses-table tbody')
      return [
        await response.locator('.response-col_status').textContent(),
        await response.locator('pre').first().textContent(),
      ]
    }
    return { block, execute }
  }

  it('has API docs that list the values of status, and show only the start of an export or a feed', async () => {
    const { block, execute } = await operation('Export orders')
    expect(await block.locator('[data-param-name=status] option').allTextContents()).toEqual([
      '--',
      'open',
      'paid',
      'shipped',
    ])
    const [code, body] = await execute()
    expect([code, body.length < 30_000, body]).toEqual(['200', true, expect.stringMatching(/only the start.*"id":1,/s)])
    expect(await (await operation('Show the latest orders')).execute()).toEqual([
      '200',
      expect.stringMatching(/only the start.*headgate-reset/s),
    ])
  })

  it.each(['application/json', 'text/csv', 'application/x-ndjson'])(
    'has API docs whose sample of %s imports',
    async (type) => {
      const { block, execute } = await operation('all of them or none')
      await block.getByLabel('Request content type').selectOption(type)
      expect(await block.locator('textarea').inputValue()).toContain('Sluice gate')
      expect(await execute()).toEqual(['201', expect.stringContaining('"imported": 1')])
    },
  )
}
