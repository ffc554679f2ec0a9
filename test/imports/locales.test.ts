import { Type } from '@sinclair/typebox'
import { describe, expect, it } from 'vitest'
import { fault, read } from '../support/importing.js'

const [DAY, TIME] = ['date', 'date-time'].map((format) => Type.String({ format }))

async function column(v, locale, ...cells) {
  const file = ['id;v', ...cells.map((cell) => `1;${cell}`)].join('\n')
  const rows = await read(Type.Object({ id: Type.Integer(), v }), 'csv', file, { sheet: { locale, timeZone: 'UTC' } })
  return rows.map((row) => (row.error ? row : row.v))
}

describe('where Windows and Intl differ', () => {
  describe.each(['es-US', 'es_US', 'mt-MT', 'mt', 'en-PH', 'en-029', 'so-SO', 'or-IN'])('%s', (locale) => {
    it('does not settle the order of a date', async () => {
      expect(await column(DAY, locale, '3/4/2025')).toEqual([
        fault(/its day or its month may come first, and [\w-]+ has it both ways; write/),
      ])
      expect(await column(TIME, locale, '3/4/25 09:30')).toEqual([fault(/its day or its month may come first/)])
    })

    it('lets the column settle it, either way', async () => {
      expect(await column(DAY, locale, '3/4/2025', '1/31/25')).toEqual(['2025-03-04', '2025-01-31'])
      expect(await column(DAY, locale, '3/4/2025', '31/1/25')).toEqual(['2025-04-03', '2025-01-31'])
    })
  })

  it.each(['zh-SG', 'ne-NP', 'ky-KG', 'rw-RW'])('%s does not say which end a short year is at', async (locale) => {
    expect(await column(DAY, locale, '25/01/24')).toEqual([fault(/two digits/)])
  })

  it.each([
    ['es-MX', '3/4/25', '2025-04-03'],
    ['en-MT', '3/4/25', '2025-04-03'],
    ['ar-EG', '3/4/25', '2025-04-03'],
    ['zh-TW', '25/01/24', '2025-01-24'],
  ])('their neighbour %s still settles %s', async (locale, cell, day) => {
    expect(await column(DAY, locale, cell)).toEqual([day])
  })

  it.each(['ar-MA', 'ar-TN', 'hy-AM'])('%s takes no sign to group digits, unless the file shows it', async (locale) => {
    expect(await column(Type.Number(), locale, '1.234')).toEqual([1.234])
    expect(await column(Type.Number(), locale, '1,234')).toEqual([fault(/may group thousands/)])
    expect(await column(Type.Integer(), locale, '1.234')).toEqual([fault(/may group thousands/)])
    expect(await column(Type.Number(), locale, '1,234', '2.5')).toEqual([1234, 2.5])
    expect(await column(Type.Number(), locale, '1.234', '2,5')).toEqual([1234, 2.5])
  })
})

describe('a year of another calendar', () => {
  it.each([
    ['th-TH', '2568', 'Buddhist'],
    ['ar-SA', '1446', 'Hijri|Islamic'],
    ['ar', '1446', 'Hijri|Islamic'],
    ['fa-IR', '1403', 'Persian'],
    ['ps-AF', '1403', 'Persian'],
    ['en-GB-u-ca-buddhist', '2568', 'Buddhist'],
    ['he-IL-u-ca-hebrew', '5785', 'Hebrew'],
    ['ar-EG-u-ca-coptic', '1741', 'Coptic'],
  ])('is a fault under %s in any spelling, and ours is not', async (locale, year, name) => {
    const refusal = [fault(new RegExp(`may have a year of the (${name}).*write the Gregorian date`))]
    for (const form of ['21/1/Y', 'Y/01/21', 'Y-01-21', 'Y0121', '21 Jan Y']) {
      expect(await column(DAY, locale, form.replace('Y', year))).toEqual(refusal)
      expect(await column(DAY, locale, form.replace('Y', '2025'))).toEqual(['2025-01-21'])
      expect(await column(TIME, locale, `${form.replace('Y', year)} 09:30`)).toEqual(refusal)
    }
    expect(await column(TIME, locale, `${year}-01-21T09:30:00Z`)).toEqual(refusal)
    expect(await column(DAY, locale, '9999-12-31')).toEqual(['9999-12-31'])
  })

  it.each([
    ['th-TH', '21/1/68'],
    ['ar-SA', '21/07/46'],
    ['ja-JP-u-ca-japanese', '07/01/21'],
    ['zh-TW-u-ca-roc', '99/01/21'],
    ['am-ET-u-ca-ethiopic', '21/5/2017'],
    ['hi-IN-u-ca-indian', '21/11/1946'],
    ['zh-CN-u-ca-chinese', '2024/12/22'],
  ])('cannot be told from ours under %s in %s, which leaves the ISO day', async (locale, cell) => {
    expect(await column(DAY, locale, cell)).toEqual([fault(/may have a year of the/)])
    expect(await column(DAY, locale, '2017-05-21')).toEqual(['2017-05-21'])
  })

  it('is not looked for under a locale that names ours', async () => {
    expect(await column(DAY, 'th-TH-u-ca-gregory', '21/1/25')).toEqual(['2025-01-21'])
  })
})
