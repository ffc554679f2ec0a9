import { parse } from 'csv-parse/sync'
import { expect, it } from 'vitest'
import { connect, linesOf, send } from '../support/http.js'
import { findProgram, run } from '../support/programs.js'

const curl = findProgram('curl')

export function testApi(example) {
  const api = (path, init) => send(example.url, `/api${path}`, init)
  const ids = (response) => response.lines().map(({ id }) => id)

  it('looks an order up', async () => {
    expect((await api('/orders/7')).json()).toMatchObject({ id: 7, placedAt: '2025-01-01T00:35:00.000Z' })
    expect((await api('/orders/999999')).status).toBe(404)
  })

  it('lists each bad parameter of an export', async () => {
    const { errors } = (await api('/orders/export?customer=x&from=yesterday&limit=0')).json()
    expect(errors.map(({ pointer }) => pointer)).toEqual(['#/customer', '#/from', '#/limit'])
    expect((await api('/orders/export?from=2025-02-01&to=2025-01-01')).status).toBe(400)
    expect((await api('/orders/export?from=0000-01-01')).status).toBe(400)
  })

  it('answers 404 for a customer that the generator does not find', async () => {
    expect((await api('/orders/export?customer=4040')).json()).toMatchObject({
      status: 404,
      detail: 'No such customer',
    })
  })

  it('exports 100,000 orders', async () => {
    const response = await api('/orders/export')
    expect(response.complete).toBe(true)
    expect(ids(response).join()).toBe(Array.from({ length: 100_000 }, (_, index) => index + 1).join())
  })

  it('turns a fifth export of all orders away while four are paused, and serves that of a customer', async () => {
    const paused = Array.from({ length: 4 }, () => connect(example.url, '/api/orders/export', { accept: 'sse' }))
    await Promise.all(paused.map(async ({ opened }) => (await opened).pause()))
    const [fifth, other] = await Promise.all([api('/orders/export'), api('/orders/export?customer=7')])
    for (const { leave } of paused) leave()
    expect([fifth.status, fifth.json().code, other.lines().length]).toEqual([429, 'TOO_MANY_AT_ONCE', 100])
  })

  it('filters by whole days', async () => {
    const orders = (await api('/orders/export?from=2025-01-02&to=2025-01-02')).lines()
    expect(orders).toHaveLength(288)
    expect(orders.every(({ placedAt }) => placedAt.startsWith('2025-01-02'))).toBe(true)
  })

  it('offers the export as a CSV download', async () => {
    const { text, headers } = await api('/orders/export?limit=2&format=csv')
    expect(headers['content-disposition']).toBe('attachment; filename="orders.csv"')
    expect(parse(text, { bom: true, columns: true })).toMatchObject([{ id: '1' }, { product: 'Pump, 3" bore' }])
  })

  it.each([
    [{ customerId: 4040, product: 'Valve' }, '#/customerId'],
    [{ customerId: 1, product: ' ' }, '#/product'],
  ])('refuses the order %j', async (order, pointer) => {
    const response = await api('/orders', { method: 'POST', json: { ...order, totalCents: 1 } })
    expect(response.json().errors).toMatchObject([{ in: 'body', pointer }])
  })

  it.skipIf(!curl)('makes curl fail when the export does, and logs one error with its cause', async () => {
    const { code, stdout } = await run(curl, [
      '-s',
      '--noproxy',
      '*',
      `${example.url}/api/orders/export?failAfter=1200`,
    ])
    const lines = linesOf(stdout)
    expect([code, lines.length]).toEqual([18, 1201])
    expect(await example.closingLine(lines.at(-1).$error.requestId)).toMatchObject({
      level: 50,
      err: { type: 'PrimaryDown', cause: { code: '57P01' } },
    })
    expect(example.lines.all.filter((line) => line.startsWith('{"level":50'))).toHaveLength(1)
  })

  it('completes that export with the fallback', async () => {
    const recovered = await api('/orders/export?status=paid&limit=2000&failAfter=1200&fallback')
    expect(recovered.complete).toBe(true)
    expect(ids(recovered)).toEqual(ids(await api('/orders/export?status=paid&limit=2000')))
  })

  it('imports its own export in one transaction, which a bad row rolls back', async () => {
    const { text } = await api('/orders/export?customer=8&limit=1&format=csv')
    const [header, row] = text.split(/(?<=\n)/)
    const post = (rows) =>
      api('/orders/import', { method: 'POST', headers: { 'content-type': 'text/csv' }, body: header + rows })
    const count = async () => ids(await api('/orders/export?customer=8')).length
    const before = await count()

    expect((await post(row.repeat(600) + row.replace(',8,', ',x,'))).json().errors).toEqual([
      {
        in: 'body',
        pointer: '#/600/customerId',
        detail: 'must be an integer (line 602)',
        code: 'type',
        params: { types: ['integer'] },
        line: 602,
        row: 602,
        column: 'customerId',
      },
    ])
    expect((await post(row.repeat(600) + row.replace(',8,', ',4040,'))).json().errors).toMatchObject([
      { detail: 'must be an existing customer (line 602)', column: 'customerId' },
    ])
    expect(await count()).toBe(before)
    const response = await post(row.repeat(600))
    expect([response.status, response.json()]).toEqual([
      201,
      { imported: 600, faults: [], ignoredColumns: ['id', 'status', 'placedAt (UTC)'], ignoredSheets: [] },
    ])
    expect(await count()).toBe(before + 600)
  })

  it('imports the good rows of a German spreadsheet, if asked to skip the others', async () => {
    const body = Buffer.from('Customer ID;Product;Total cents\n4040;Rad;1\n9;Tür;1.250\nx;Rad;1\n', 'latin1')
    const post = (locale) =>
      api(`/orders/import/skipping?locale=${locale}`, { method: 'POST', headers: { 'content-type': 'text/csv' }, body })
    expect((await post('de-DE')).json()).toMatchObject({
      imported: 1,
      faults: [{ line: 2, column: 'Customer ID' }, { line: 4 }],
    })
    expect((await api('/orders/export?customer=9')).lines().at(-1)).toMatchObject({ product: 'Tür', totalCents: 1250 })
    expect((await post('not-a-locale')).status).toBe(400)
  })

  it('shows a new order on the live feed', async () => {
    const feed = connect(example.url, '/api/orders/live')
    await feed.received('\nid: ')
    const created = await api('/orders', { method: 'POST', json: { customerId: 1, product: 'Valve', totalCents: 950 } })
    expect(created).toMatchObject({ status: 201, headers: { location: `/api/orders/${created.json().id}` } })
    await feed.received(`${created.text}\n\n`)
    feed.leave()
    const [reset, ...orders] = (await feed.finished).events()
    const { id } = created.json()
    expect([reset.event, ...orders.map(({ data }) => id - data.id > 0)]).toEqual([
      'headgate-reset',
      true,
      true,
      true,
      false,
    ])
    expect(orders.at(-1).data).toEqual(created.json())
    await example.printed(new RegExp(`"order":${created.json().id},"msg":"receipt queued"`))
  })
}
