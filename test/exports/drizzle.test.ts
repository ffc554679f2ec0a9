import { Validator } from '@seriousme/openapi-schema-validator'
import { drizzle } from 'drizzle-orm/node-postgres'
import { blob, sqliteTable } from 'drizzle-orm/sqlite-core'
import * as forTypeBox from 'drizzle-typebox'
import * as forZod from 'drizzle-zod'
import { route } from 'headgate'
import { openapi } from 'headgate/openapi'
import { describe, expect, it, onTestFinished } from 'vitest'
import { things } from '../support/drizzle-table.js'
import { initdb, sharedPostgres } from '../support/postgres.js'
import { adapters, serve } from '../support/serve.js'
import { writerFor } from '../support/writing.js'

const FULL = {
  id: '123e4567-e89b-42d3-a456-426614174000',
  count: -1,
  big: '9223372036854775807',
  price: '-2.50',
  ratio: 0.5,
  name: 'Größe',
  kind: 'b',
  done: true,
  at: '2024-02-29T10:00:00.123Z',
  day: '2024-02-29',
  tags: ['x', 'y'],
  data: { a: [1] },
  place: [1, 2],
  bits: '101',
}
const { id, count, big, at } = FULL
const EMPTY = { ...Object.fromEntries(Object.keys(FULL).map((key) => [key, null])), id, count, big, at }

const postgres = sharedPostgres(`
  create table things (id uuid, count integer, big bigint, price numeric, ratio real, name varchar(5), kind text,
    done boolean, at timestamptz, day date, tags text[], data jsonb, place point, bits bit(3));
  insert into things select * from json_populate_recordset(null::things, '${JSON.stringify([{ ...FULL, place: '(1,2)' }, EMPTY])}')`)

describe.each([
  ['drizzle-typebox', forTypeBox],
  ['drizzle-zod', forZod],
])('the schema that %s generates', (_name, { createSelectSchema }) => {
  const item = createSelectSchema(things)

  it.skipIf(!initdb).each(adapters)('is an item as it is on $name', async (adapter) => {
    const db = drizzle(postgres.url)
    onTestFinished(() => db.$client.end())
    const server = await serve(adapter, { item, formats: ['ndjson', 'csv'], stream: () => db.select().from(things) })
    expect((await server.send()).lines()).toEqual([FULL, EMPTY])
    expect((await server.send('/', { accept: 'text/csv' })).text.split('\r\n')[1]).toBe(
      `${id},-1,${big},-2.50,0.5,Größe,b,true,${at},2024-02-29,"[""x"",""y""]","{""a"":[1]}","[1,2]",101`,
    )
  })

  it('is described as it is written', async () => {
    const routes = [route({ method: 'GET', path: '/', response: item, handler() {} })]
    const document = openapi(routes, { info: { title: 'Things', version: '1' } })
    expect(await new Validator().validate(document)).toEqual({ valid: true })
    const { properties } = document.paths['/'].get.responses[200].content['application/json'].schema
    expect([properties.big, properties.at]).toEqual([
      { type: 'string', pattern: '^-?\\d+$' },
      { type: 'string', format: 'date-time' },
    ])
  })

  it('writes a blob as base64', () => {
    const files = sqliteTable('files', { content: blob({ mode: 'buffer' }) })
    expect(writerFor(createSelectSchema(files))({ content: Buffer.from('é') })).toBe('{"content":"w6k="}')
  })
})
