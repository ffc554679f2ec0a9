import { Type } from '@sinclair/typebox'
import { csv } from 'headgate'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { fastify, serve, ways } from '../support/serve.js'

const Contact = Type.Object({
  id: Type.Integer(),
  name: Type.String({ title: 'Full name' }),
  password: Type.Optional(Type.String({ writeOnly: true })),
  address: Type.Optional(Type.Object({ city: Type.String() })),
  custom: Type.Record(Type.String(), Type.Unknown()),
})
const ADA = {
  id: 1,
  name: 'Ada',
  password: 'secret',
  salary: 9,
  address: { city: 'Köln', door: 'secret' },
  custom: { size: 38.5, paid: '12.50', at: new Date('2025-01-31T08:30Z') },
}

async function exporting(adapter, definition = {}) {
  let columns
  const sheet = () => ({ locale: 'de-DE', timeZone: 'Europe/Berlin', columns })
  const server = await serve(adapter, {
    item: Contact,
    formats: ['csv', 'ndjson'],
    sheet,
    stream: () => [ADA],
    ...definition,
  })
  return (given, init) => ((columns = given), server.send('/', init))
}
const linesOf = ({ text }) => text.slice(1).split('\r\n').slice(0, -1)

describe.each(ways)("an export under a sheet's columns on $name", (adapter) => {
  it('has those, in their order, under their titles', async () => {
    const get = await exporting(adapter)
    const columns = [
      { key: 'custom.size', title: 'Shoe size', type: 'number' },
      'name',
      'address.city',
      { key: 'custom.paid', type: 'decimal' },
      { key: 'custom.at', title: 'At', type: 'date-time' },
      'custom.none',
    ]
    expect(linesOf(await get(columns))).toEqual([
      'Shoe size;Full name;address.city;custom.paid;At;custom.none',
      '38,5;Ada;Köln;12,50;2025-01-31 09:30:00;',
    ])
    expect((await get(['id'], { accept: 'ndjson' })).lines()).toMatchObject([{ id: 1, name: 'Ada' }])
  })

  it('refuses, for HEAD too and before its source starts, what the item withholds', async () => {
    const get = await exporting(adapter, { stream: () => expect.unreachable() })
    for (const key of ['password', 'salary', 'address.door', 'constructor']) {
      const detail = `There is no column "${key}"; remove it from the list`
      expect([(await get(['id', key])).json(), (await get([key], { method: 'HEAD' })).status]).toMatchObject([
        { status: 400, detail },
        400,
      ])
    }
  })
})

describe("an export under a sheet's columns", () => {
  it('has its header with no rows, with or without a schema', async () => {
    for (const item of [Contact, undefined]) {
      const get = await exporting(fastify, { item, stream: () => [] })
      expect(linesOf(await get(['id', { key: 'custom.x', title: 'X' }]))).toEqual(['id;X'])
    }
  })

  it.each([
    ['TypeBox', Contact],
    ['Zod', z.object({ id: z.number(), address: z.object({ city: z.string() }) })],
  ])('shows no more of an object than %s declares', async (_name, item) => {
    expect(linesOf(await (await exporting(fastify, { item }))(['id', 'address']))[1]).toBe('1;"{""city"":""Köln""}"')
  })

  it('finds nothing that a value only inherits', async () => {
    const get = await exporting(fastify)
    expect(linesOf(await get(['id', 'custom.constructor.name', 'custom.paid.length']))[1]).toBe('1;;')
  })

  it('keeps a title as text, even if formulas are let through', async () => {
    const get = await exporting(fastify, { formats: [csv({ escapeFormulas: false })] })
    const response = await get([
      { key: 'id', title: '=1+1' },
      { key: 'name', title: '007' },
    ])
    expect(linesOf(response)[0]).toBe('"=""=1+1""";"=""007"""')
  })

  it('writes a value that is not of its type as it is', async () => {
    const get = await exporting(fastify, { stream: () => [{ ...ADA, custom: { size: 'large' } }] })
    expect(linesOf(await get(['id', { key: 'custom.size', type: 'number' }]))[1]).toBe('1;large')
  })

  it('still checks the keys that it does not write', async () => {
    const get = await exporting(fastify, { stream: () => [{ ...ADA, id: 'one' }] })
    expect((await get(['name', 'custom.size'])).status).toBe(500)
  })

  it('chooses only among those of csv({ columns })', async () => {
    const get = await exporting(fastify, { formats: [csv({ columns: ['id', 'custom'] })] })
    expect([linesOf(await get(['custom.size', 'id']))[1], (await get(['name'])).status]).toEqual(['38,5;1', 400])
  })
})
