import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { Type } from '@sinclair/typebox'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { read } from '../support/importing.js'
import { buildRelease, hasHistory } from '../support/releases.js'
import { seeded } from '../support/seeded.js'
import { collect } from '../support/waiting.js'

const Item = Type.Object({
  name: Type.String(),
  count: Type.Integer(),
  price: Type.Number(),
  weight: Type.Number(),
  day: Type.String({ format: 'date' }),
})

async function readByRelease(file) {
  const { folder, load } = buildRelease('a5d1060')
  const { Items } = await import(pathToFileURL(join(folder, 'dist/core/upload/items.js')))
  const intake = { limit: Infinity, chunks: () => [Buffer.from(file)] }
  const { body } = new Items(load('headgate').upload(Item), intake, { headers: { 'content-type': 'text/csv' } })
  return collect(body).catch(() => undefined)
}

const amount = fc.tuple(fc.integer({ min: -9999, max: 9999 }), fc.constantFrom(1, 100, 1000)).map(([n, by]) => n / by)
const row = fc.record({
  name: fc.constantFrom('Tea', 'Total', '1.234', ' a, "b"', '=1', 'N/A', '4.00638E+12'),
  count: fc.oneof(fc.nat(3000), fc.constant(2000)),
  price: amount,
  weight: amount,
  day: fc
    .date({ min: new Date(0), max: new Date(2e12), noInvalidDate: true })
    .map((at) => at.toISOString().slice(0, 10)),
})

it.skipIf(!hasHistory)('a file that a5d1060 read rightly gives the same rows', async () => {
  const style = fc.record({
    locale: fc.constantFrom('en-US', 'en-GB', 'de-DE', 'fr-FR', 'de-CH', 'sv-SE'),
    delimiter: fc.constantFrom(',', ';', '\t'),
    useGrouping: fc.boolean(),
    other: fc.constantFrom('', '52.52', '10.100.200.250', '1/31/2025'),
  })
  await fc.assert(
    fc.asyncProperty(fc.array(row, { minLength: 1, maxLength: 4 }), style, async (rows, given) => {
      const { locale, delimiter, useGrouping, other } = given
      const number = (value) => value.toLocaleString(locale, { useGrouping })
      const day = (iso) => new Date(iso).toLocaleDateString(locale, { timeZone: 'UTC' })
      const lines = rows.map((one) => [
        one.name,
        ...[one.count, one.price, one.weight].map(number),
        day(one.day),
        other,
      ])
      const file = [[...Object.keys(Item.properties), 'other'], ...lines]
        .map((cells) => cells.map((cell) => `"${cell.replaceAll('"', '""')}"`).join(delimiter))
        .join('\n')
      fc.pre(JSON.stringify(await readByRelease(file)) === JSON.stringify(rows))
      expect(await read(Item, 'csv', file)).toEqual(rows)
    }),
    seeded(500),
  )
})
