import { Type } from '@sinclair/typebox'
import { upload } from 'headgate'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { fault, importing, read } from '../support/importing.js'
import { ways } from '../support/serve.js'

const Contact = Type.Object({
  name: Type.String(),
  company: Type.Optional(Type.String()),
  custom: Type.Optional(Type.Record(Type.String(), Type.Unknown())),
})
const under = (columns, file, more = {}, item = Contact) => read(item, 'csv', file, { sheet: { columns, ...more } })

describe("an import under a sheet's columns", () => {
  it('takes those, and no others', async () => {
    expect(await under(['name'], 'Name,Company\nAda,Acme\n')).toEqual([{ name: 'Ada' }])
  })

  it('takes a title exactly, before any other match', async () => {
    const columns = [
      { key: 'company', title: 'Name' },
      { key: 'name', title: 'Kontakt' },
    ]
    expect(await under(columns, 'Name,Kontakt\nAcme,Ada\n')).toEqual([{ company: 'Acme', name: 'Ada' }])
    expect(await under(columns, 'Name,kontakt\nAcme,Ada\n')).toEqual([fault(/lacks the column "Kontakt"/)])
  })

  it('picks by its index a column that has no name, or shares one', async () => {
    const columns = [
      { key: 'name', title: 'Name', index: 2 },
      { key: 'company', index: 0 },
    ]
    expect(await under(columns, ',Name,Name\nAcme,x,Ada\n')).toEqual([{ company: 'Acme', name: 'Ada' }])
    expect(await under([{ key: 'name', title: 'Name' }], 'Name,Name\nx,Ada\n')).toEqual([fault(/2 columns named/)])
    expect(await under(['name', { key: 'company', index: 5 }], 'name\nAda\n')).toEqual([fault(/\(column 6\)/)])
  })

  it('keeps columns that share a name in their order when they have moved', async () => {
    const columns = [
      { key: 'company', title: 'T', index: 1 },
      { key: 'name', title: 'T', index: 0 },
    ]
    expect(await under(columns, 'Id,T,T\n1,Ada,Acme\n')).toEqual([{ name: 'Ada', company: 'Acme' }])
    expect(await under(columns, 'Id,T,T,T\n1,a,b,c\n')).toEqual([fault(/3 columns named/)])
  })

  it('needs the required keys of a required object, before any row', async () => {
    const item = Type.Object({ size: Type.Object({ width: Type.Number(), height: Type.Number() }) })
    expect(await under(['size.height'], 'size.height\n1\n', {}, item)).toEqual([
      fault(/^# lacks the column "size.width"/),
    ])
  })

  it('follows a title to where a later file has it', async () => {
    expect(await under([{ key: 'name', title: 'Who', index: 0 }], 'Id,Who\n1,Ada\n')).toEqual([{ name: 'Ada' }])
  })

  it.each([
    ['string', '007', '007'],
    ['number', '1.200,5', 1200.5],
    ['integer', '42', 42],
    ['decimal', '12,50 €', '12.50'],
    ['boolean', 'ja', true],
    ['date', '31.01.25', '2025-01-31'],
    ['date-time', '31.01.2025 09:30', '2025-01-31T08:30:00.000Z'],
  ])('reads a field inside an object as a %s', async (type, cell, value) => {
    const columns = ['name', { key: 'custom.x', title: 'X', type }]
    const got = await under(columns, `name;X\nAda;${cell}\nBob;\nCy;zwölf\n`, {
      locale: 'de-DE',
      timeZone: 'Europe/Berlin',
    })
    const last = type === 'string' ? { name: 'Cy', custom: { x: 'zwölf' } } : fault(/^#\/2\/custom\/x must be /)
    expect(got).toEqual([{ name: 'Ada', custom: { x: value } }, { name: 'Bob' }, last])
  })

  it.each([
    ['TypeBox', Type.Object({ address: Type.Object({ zip: Type.Integer({ minimum: 1 }) }) })],
    ['Zod', z.object({ address: z.object({ zip: z.number().int().min(1) }) })],
  ])('reads and checks a field that %s declares inside an object', async (_name, item) => {
    const got = await under([{ key: 'address.zip', title: 'Zip' }], 'Zip\n5\n0\n', {}, item)
    expect(got).toEqual([{ address: { zip: 5 } }, fault(/^#\/1\/address\/zip /)])
  })

  it('still needs the keys that the schema requires', async () => {
    expect(await under(['company'], 'name,company\nAda,Acme\n')).toEqual([fault(/lacks the column "name"/)])
  })

  it("keeps names such as constructor as the row's own", async () => {
    const [row] = await under(
      ['name', 'custom.constructor.prototype.x'],
      'name,custom.constructor.prototype.x\nAda,1\n',
    )
    expect([JSON.stringify(row), {}.x]).toEqual([
      '{"name":"Ada","custom":{"constructor":{"prototype":{"x":"1"}}}}',
      undefined,
    ])
  })

  it('leaves JSON alone', async () => {
    const item = { name: 'Ada', company: 'Acme' }
    expect(await read(Contact, 'json', JSON.stringify([item]), { sheet: { columns: ['name'] } })).toEqual([item])
  })
})

describe.each(ways)("a user's list of columns on $name", (adapter) => {
  it('is a 400 whatever is wrong with it, and the handler does not run', async () => {
    let columns
    const handler = () => expect.unreachable()
    const server = await importing(adapter, { body: upload(Contact), sheet: () => ({ columns }), handler })
    for (const [given, detail] of [
      ['name', /must be a list/],
      [[], /from 1 to 1000/],
      [Array.from({ length: 1001 }, (_, n) => `custom.${n}`), /from 1 to 1000/],
      [[5], /must be a key or/],
      [['salary'], /no column "salary"/],
      [['name.length'], /no column "name.length"/],
      [['custom.__proto__.x'], /__proto__/],
      [[`custom.${'a'.repeat(250)}`], /1 to 256 characters/],
      [['name', { key: 'name' }], /listed twice/],
      [['custom', 'custom.x'], /is a part of "custom"/],
      [[{ key: 'name', title: 'a'.repeat(1025) }], /at most 1024/],
      [[{ key: 'name', index: -1 }], /from 0 to 999/],
      [
        [
          { key: 'name', index: 0 },
          { key: 'company', index: 0 },
        ],
        /the index 0/,
      ],
      [[{ key: 'custom.x', type: 'money' }], /one of string, number/],
      [[{ key: 'name', titel: 'x' }], /has "titel"/],
    ]) {
      columns = given
      const response = await server.post('csv', 'name\nAda\n')
      expect([response.status, response.json().detail]).toEqual([400, expect.stringMatching(detail)])
    }
    expect(server.complaints()).toEqual([])
  })
})

it('a title outranks the key of another column where each then has one', async () => {
  const sheet = { titles: { company: 'Name', name: 'Kontakt' } }
  expect(await read(Contact, 'csv', 'Name,Kontakt\nAcme,Ada\n', { sheet })).toEqual([{ company: 'Acme', name: 'Ada' }])
  expect(await read(Contact, 'csv', 'Name,Company\nAda,Acme\n', { sheet })).toEqual([{ company: 'Acme', name: 'Ada' }])
})
