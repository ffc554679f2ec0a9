import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { Type } from '@sinclair/typebox'
import { parse } from 'csv-parse/sync'
import { describe, expect, inject, it } from 'vitest'
import { read } from '../support/importing.js'
import { findProgram, run } from '../support/programs.js'
import { fastify, serve } from '../support/serve.js'

const soffice = findProgram('soffice')

const Entry = Type.Object({
  text: Type.String({ title: 'Désignation' }),
  count: Type.Integer({ title: '+/- count' }),
  card: Type.Integer(),
  weight: Type.Number({ title: 'Weight (kg)' }),
  price: Type.String({ format: 'decimal', title: 'Price (€)' }),
  exact: Type.String({ format: 'decimal' }),
  day: Type.String({ format: 'date' }),
  at: Type.String({ format: 'date-time' }),
})

/** These keep the apostrophe that guards them. */
const MARKED = ['="01067"', "'=1", '=1+\n1']
const TEXTS = [
  ['01067', '007', '4006381333931', '12345678901234567890', '1.234', '1,234', '1.10', '-12.50', '1e5'],
  ['3/4', '1-2', '03.02.2025', '2025-01-31', '2025-01-31 09:30:00', '2025-01-31T09:30:00', '09:30', '12%', '(12)'],
  ['$5', '5 €', '1 234', '12 ', '  12', '.5', '+49 30 1234', '=1+1', '=SUM(B2:B3)', '@A1', '-A1'],
  ['="&1+1&"1', '-a"&"b', '+“&1&”', '\t=1', ' =1', '＝1', 'a,=1+1', 'a;=1+1', 'a\t=1+1'],
  [`=${'"😀'.repeat(600)}`, '1'.repeat(300)],
  MARKED,
  ['9:30 AM', '€ 5', '1\u00a0234', '1\u202f234', '1 1/2', '12-'],
  ['Müller; "Söhne", 😀', 'two\nlines'],
].flat()
const TIMES = [
  '2025-01-31T08:30:00.000Z',
  '2025-07-03T22:00:00.000Z',
  '2025-03-30T01:00:00.000Z',
  '2025-01-31T08:30:43.967Z',
]
/** Half past two in Berlin, twice. Calc has no zones, so these stay text. */
const REPEATED = ['2024-10-27T00:30:00.000Z', '2024-10-27T01:30:00.000Z']

const inTurn = (index, values) => values[index % values.length]
const ENTRIES = TEXTS.map((text, index) => ({
  text,
  count: inTurn(index, [0, -7, 1234, 99_999_999_999]),
  card: inTurn(index, [4_000_123_412_341_237, -9_007_199_254_740_991]),
  weight: inTurn(index, [1.234, -0.5, 1_234_567.891, -52.125, 3]),
  price: inTurn(index, ['-12.5', '1.234', '-1234.56', '0.01']),
  exact: inTurn(index, ['12345678901234567890.12', '-0.12345678901234567891', `0.${'123'.repeat(100)}`]),
  day: inTurn(index, ['2025-02-03', '1999-12-31']),
  at: inTurn(index, [...TIMES, ...REPEATED]),
}))

const settingsFor = (locale) => `<oor:items xmlns:oor="http://openoffice.org/2001/registry">
  <item oor:path="/org.openoffice.Setup/L10N">
    <prop oor:name="ooSetupSystemLocale" oor:op="fuse"><value>${locale}</value></prop>
  </item>
</oor:items>`

/**
 * Opens files in a Calc that is set to a locale, and gives what it saves. It is told to quote each cell that it holds
 * as text, so that one start also shows which cells became numbers or dates.
 */
async function throughCalc(locale, delimiter, sign, files) {
  const folder = join(inject('scratch'), `calc-${locale}`)
  mkdirSync(join(folder, 'profile/user'), { recursive: true })
  writeFileSync(join(folder, 'profile/user/registrymodifications.xcu'), settingsFor(locale))
  const names = files.map((_file, index) => `${index}.csv`)
  for (const [index, name] of names.entries()) writeFileSync(join(folder, name), files[index])
  // The delimiter, the quote, UTF-8, the first line, no formats for columns, and Calc's own locale.
  const filter = `Text - txt - csv (StarCalc):${delimiter.charCodeAt(0)},34,76,1,,0`
  // It splits at commas, semicolons and tabs, as its dialog offers to, unless the comma is the decimal sign.
  const opening = filter.replace(/:\d+/, sign === ',' ? ':59/9' : ':44/59/9')
  const args = [
    `-env:UserInstallation=${pathToFileURL(join(folder, 'profile')).href}`,
    '--headless',
    // Quotes do not make a cell text, and dates and the like are detected: the settings that change the most.
    `--infilter=${opening},false,true`,
    '--convert-to',
    `csv:${filter},true,true,true`,
    '--outdir',
    'saved',
    ...names,
  ]
  expect(await run(soffice, args, { cwd: folder, timeout: 80_000 })).toMatchObject({ code: 0 })
  return names.map((name) => readFileSync(join(folder, 'saved', name), 'utf8'))
}

const cellsOf = (file, delimiter) =>
  parse(file, { delimiter, bom: true, from: 2, cast: (shown, { quoting }) => ({ shown, isText: quoting }) })

describe.skipIf(!soffice)('LibreOffice Calc', () => {
  it.each([
    ['en-US', ',', '.'],
    ['en-GB', ',', '.'],
    ['de-DE', ';', ','],
    ['fr-FR', ';', ','],
    ['de-CH', ';', '.'],
    ['ar-MA', ';', '.'],
    ['th-TH', ',', '.'],
  ])('under %s opens an export with the right types, and saves the same rows', async (locale, delimiter, sign) => {
    const sheet = { locale, timeZone: 'Europe/Berlin' }
    const server = await serve(fastify, { item: Entry, formats: ['csv'], sheet, stream: () => ENTRIES })
    const day = locale.startsWith('de') ? '03.04.2025' : '03/04/2025'
    const unshielded = ['a', '01067', '=1/2', `=MONTH(DATEVALUE("${day}"))`].join('\n')
    const [saved, control] = await throughCalc(locale, delimiter, sign, [(await server.send()).bytes, unshielded])

    // This Calc does damage digits and run formulas, and it has the locale.
    expect(cellsOf(control, delimiter).flat()).toEqual(
      ['1067', locale === 'ar-MA' ? '0\u066b5' : `0${sign}5`, locale === 'en-US' ? '3' : '4'].map((shown) => ({
        shown,
        isText: false,
      })),
    )

    const keys = Object.keys(Entry.properties)
    const heldAsText = cellsOf(saved, delimiter).map((cells) => [
      cells[0].shown,
      keys.filter((_key, index) => cells[index].isText),
    ])
    expect(heldAsText).toEqual(
      ENTRIES.map(({ text, at }) => [
        MARKED.includes(text) ? `'${text}` : text,
        REPEATED.includes(at) ? ['text', 'card', 'exact', 'at'] : ['text', 'card', 'exact'],
      ]),
    )
    expect(parse(saved, { delimiter, bom: true })[0][1]).toBe('+/- count')
    expect(await read(Entry, 'csv', saved, { sheet })).toEqual(ENTRIES)
  })
})
