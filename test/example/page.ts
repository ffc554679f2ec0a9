import { writeFileSync } from 'node:fs'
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
      (request) => /^(data:|http:\/\/127\.0\.0\.1:)/.test(request.url()) || troubles.push(request.url()),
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
      'Line 3: Customer ID must be an integer',
      "Line 4: the row has 2 of the header's 3 cells; add the rest, even if they are empty, or remove the line",
    ])
    await picker.setInputFiles({ name: 'orders.csv', mimeType: 'application/vnd.ms-excel', buffer: Buffer.from(good) })
    expect(await status('import', /\d orders/)).toBe('1 orders imported')
    expect(await page.locator('progress').evaluate(({ value, max }) => [value, max])).toEqual([
      good.length,
      good.length,
    ])
  })

  it('imports under the chosen locale, skips bad rows if asked, and names the ignored columns', async () => {
    const buffer = Buffer.from('Customer ID;Product;Total cents;Größe\r\n1;Tür;950;2\r\n4040;Tür;950;2\r\n', 'latin1')
    const pick = () => page.getByLabel('File to import').setInputFiles({ name: 'a.csv', mimeType: 'text/csv', buffer })
    const faults = ['Line 3: Customer ID must be an existing customer']
    await page.getByLabel('locale').selectOption('de-DE')
    await pick()
    await status('import', 'Nothing imported')
    expect(await page.locator('#import li').allTextContents()).toEqual(faults)

    await page.getByLabel('Skip').check()
    await pick()
    expect(await status('import', /\d orders/)).toBe(
      '1 orders imported · the rows below were skipped · ignored columns: Größe',
    )
    expect(await page.locator('#import li').allTextContents()).toEqual(faults)
  })

  it("links to a CSV file in the browser's locale and time zone", async () => {
    const session = await page.context().newCDPSession(page)
    onTestFinished(() => session.detach())
    await session.send('Emulation.setUserAgentOverride', { userAgent: 'Chromium', acceptLanguage: 'de-DE' })
    await session.send('Emulation.setTimezoneOverride', { timezoneId: 'Europe/Berlin' })
    await page.reload()
    await page.getByLabel('Limit').fill('1')
    const link = await page.getByRole('link', { name: 'CSV' }).getAttribute('href')
    const file = Buffer.from(await (await fetch(example.url + link)).arrayBuffer()).toString()
    expect(file).toMatch(/^\ufeffid;customerId;.*\r\n1;.*;2025-01-01 01:05:00\r\n$/)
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
    expect(await status('chat', 'complete')).toBe('Found again after a reload · complete')
    const answer = await page.locator('blockquote').textContent()
    expect([answer.split('I am a script').length, answer.endsWith('once and whole. ')]).toEqual([2, true])
  })

  it('has API docs', async () => {
    await page.getByRole('link', { name: 'API docs' }).click()
    expect(await page.locator('.opblock-summary', { hasText: '/orders/export' }).textContent()).toContain(
      'Export orders',
    )
  })
}
