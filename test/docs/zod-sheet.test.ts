import { join } from 'node:path'
import { Type } from '@sinclair/typebox'
import { route, upload } from 'headgate'
import { cursor } from 'headgate/pg'
import pg from 'pg'
import { afterAll, describe, expect, it, onTestFinished } from 'vitest'
import { z } from 'zod'
import { createApp, filesOf } from '../support/docs.js'
import { fault, read } from '../support/importing.js'
import { initdb, sharedPostgres } from '../support/postgres.js'
import { adapters, mount } from '../support/serve.js'
import { collect } from '../support/waiting.js'

const PAGE = 'docs/reference/spreadsheets.md'
const { folder, remove } = createApp(filesOf(PAGE))
afterAll(remove)
const { Product } = await import(join(folder, 'product.ts'))

const sheet = { locale: 'de-DE', timeZone: 'Europe/Berlin' }
const createdAt = '2025-01-31T08:30:43.967Z'
const PRODUCTS = [
  { id: '9007199254740993', price: '1200.50', validFrom: '2025-02-01', createdAt, options: { sizes: [1, 2] } },
  { id: '2', price: '-0.25', validFrom: null, createdAt, options: {} },
]
const postgres = sharedPostgres(`
  create table products (id bigint, price numeric(10, 2), "validFrom" date, "createdAt" timestamptz, options jsonb);
  insert into products select * from json_populate_recordset(null::products, '${JSON.stringify(PRODUCTS)}')`)

describe(`the Zod schema of ${PAGE}`, () => {
  it.skipIf(!initdb).each(adapters)('exports a table and imports the same rows on $name', async (adapter) => {
    const pool = new pg.Pool({ connectionString: postgres.url })
    onTestFinished(() => pool.end())
    const stream = () => cursor(pool, { text: 'select * from products order by id desc' })
    const server = await mount(adapter, [
      route({ method: 'GET', path: '/', item: Product, formats: ['csv'], sheet, stream }),
      route({ method: 'POST', path: '/', body: upload(Product), sheet, handler: ({ body }) => collect(body) }),
    ])
    const { text, bytes } = await server.send('/')
    expect(text).toMatch(/^\ufeffItem no\.;Price \(€\);.*;1200,50;2025-02-01;2025-01-31 09:30:43,967;/s)
    const imported = await server.send('/', { method: 'POST', headers: { 'content-type': 'text/csv' }, body: bytes })
    expect(imported.json()).toEqual(PRODUCTS)
  })

  it.skipIf(!initdb).each([
    ['drops the microseconds of a Date', 'at', '2025-01-31T08:30:43.967Z'],
    ['keeps those of ISO text', 'to_json(at)', '2025-01-31T08:30:43.967123Z'],
  ])('%s', async (_name, column, expected) => {
    const pool = new pg.Pool({ connectionString: postgres.url })
    onTestFinished(() => pool.end())
    const item = Product.pick({ createdAt: true })
    const text = `select ${column} as "createdAt" from (values ('2025-01-31 08:30:43.967123Z'::timestamptz)) as one (at)`
    const stream = () => cursor(pool, { text })
    const server = await mount(adapters[0], [
      route({ method: 'GET', path: '/', item, formats: ['csv'], sheet, stream }),
    ])
    const { bytes } = await server.send('/')
    expect(await read(item, 'csv', [bytes], { sheet })).toEqual([{ createdAt: expected }])
  })

  it('checks a price in JSON too, in its own words', async () => {
    const file = JSON.stringify([{ ...PRODUCTS[0], price: 'abc' }])
    expect(await read(Product, 'json', file)).toEqual([fault(/price must be a price with up to two decimals/)])
  })
})

describe(`as ${PAGE} warns`, () => {
  const cellOf = (item, cell) => read(item, 'csv', `v\n${cell}\n`, { sheet })

  it.each([
    ['z.json()', z.object({ v: z.json() })],
    ['z.unknown()', z.object({ v: z.unknown() })],
    ['Type.Any()', Type.Object({ v: Type.Any() })],
  ])('%s gets the JSON of a list as text', async (_name, item) => {
    expect(await cellOf(item, '[1]')).toEqual([{ v: '[1]' }])
  })

  it.each([
    ['z.date()', z.date(), createdAt],
    ['z.bigint()', z.bigint(), '5'],
  ])('%s refuses a cell', async (_name, v, cell) => {
    expect(await cellOf(z.object({ v }), cell)).toEqual([fault(/received string/)])
  })
})
