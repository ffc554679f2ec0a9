import { Type } from '@sinclair/typebox'
import fc from 'fast-check'
import Fastify from 'fastify'
import { describe, expect, it } from 'vitest'
import { Zone } from '../../src/tables/sheet/zone.js'
import { fault, read } from '../support/importing.js'
import { describeReleases } from '../support/releases.js'
import { seeded } from '../support/seeded.js'
import { fastify, serve } from '../support/serve.js'

const HOUR_MS = 3_600_000
/** The ICU of the oldest Node lacks `ba`. */
const isKnown = (locale) => Intl.DateTimeFormat.supportedLocalesOf(locale).length > 0
const LOCALES = [
  ...'en-US en-GB en-IN en-ZA de-DE de-CH fr-FR fr-CA es-ES es-MX pt-BR it nl sv fi pl cs hu'.split(' '),
  ...'tr ru el he ar-EG ar-MA ba es-US hi ja ko zh-CN zh-TW'.split(' '),
].filter(isKnown)
/** Changes of the clocks: by an hour, half an hour, two hours and a day, at midnight, and from an offset with seconds. */
const CHANGES = [
  ['Europe/Berlin', '2024-03-31T01:00Z'],
  ['Europe/Berlin', '2024-10-27T01:00Z'],
  ['Europe/London', '2024-10-27T01:00Z'],
  ['America/New_York', '2024-11-03T06:00Z'],
  ['America/New_York', '1883-11-18T17:00Z'],
  ['America/St_Johns', '2024-11-03T04:30Z'],
  ['America/Sao_Paulo', '2018-02-18T02:00Z'],
  ['Australia/Lord_Howe', '2024-04-06T15:00Z'],
  ['Antarctica/Troll', '2024-10-27T01:00Z'],
  ['Africa/Monrovia', '1972-01-07T00:44:30Z'],
  ['Asia/Kathmandu', '1985-12-31T18:30Z'],
  ['Pacific/Apia', '2011-12-30T10:00Z'],
  ['Pacific/Kwajalein', '1969-09-30T13:00Z'],
].map(([zone, at]) => [zone, Date.parse(at)])

const between = (from, to) => fc.integer({ min: Date.parse(from), max: Date.parse(to) })
const near = (instant) =>
  fc.oneof(
    fc.integer({ min: -8, max: 8 }).map((quarters) => instant + (quarters * HOUR_MS) / 4),
    fc.integer({ min: instant - 25 * HOUR_MS, max: instant + 25 * HOUR_MS }),
    fc.constant(instant - 1),
  )
const anyZone = fc.constantFrom(...Intl.supportedValuesOf('timeZone'))
const iso = (instant) => new Date(instant).toISOString()

it('imports an export with any sheet to the same rows under that sheet', async () => {
  const Item = Type.Object({
    text: Type.String({ title: 'Item no.' }),
    count: Type.Integer(),
    weight: Type.Number({ title: 'Weight (kg)' }),
    price: Type.String({ format: 'decimal', title: 'Price (€)' }),
    paid: Type.Boolean(),
    day: Type.Optional(Type.String({ format: 'date' })),
    at: Type.Union([Type.String({ format: 'date-time' }), Type.Null()]),
    sizes: Type.Array(Type.Number()),
  })
  const text = fc.oneof(
    fc.string({ unit: fc.constantFrom(...Array.from('00119.,;-+=E $€%"\'\t\n/:é😀')), maxLength: 8 }),
    fc.stringMatching(/^\d{1,25}$/),
    fc.constantFrom('4.00638E+12', '="01067"', '=""', 'N/A', '0'.repeat(300), '-"&"'.repeat(99)),
  )
  const number = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }).map((one) => one + 0),
    fc.integer({ min: -999_999, max: 999_999 }).map((one) => one / 1000),
  )
  const rowsNear = (instant) => {
    const time = fc.oneof(near(instant), near(instant), between('0001-01-01', '9999-12-31'))
    const row = fc.record({
      text,
      count: fc.maxSafeInteger(),
      weight: number,
      price: fc.stringMatching(/^-?([1-9]\d{0,2}\.\d{3}|0\.\d{0,20}[1-9]|[1-9]\d{0,20}(\.\d{1,6})?)$/),
      paid: fc.boolean(),
      day: fc.option(
        time.map((one) => iso(one).slice(0, 10)),
        { nil: undefined },
      ),
      at: fc.option(time.map(iso)),
      sizes: fc.array(number, { maxLength: 2 }),
    })
    return fc.array(row, { maxLength: 6 })
  }
  const title = fc.constantFrom('Größe', 'Größe (kg)', 'grosse', 'count', 'Weight', 'a;b', 'a,b', '=x', '価格', '#', '')
  const sheetIn = (zone) =>
    fc.record({
      locale: fc.option(fc.constantFrom(...LOCALES)),
      timeZone: fc.option(fc.oneof(fc.constant(zone), fc.constant(zone), anyZone)),
      titles: fc.dictionary(fc.constantFrom(...Object.keys(Item.properties)), fc.array(title, { maxLength: 2 })),
      empty: fc.subarray(['N/A', '-']),
    })
  const cases = fc.oneof(...CHANGES.map(([zone, at]) => fc.record({ sheet: sheetIn(zone), rows: rowsNear(at) })))

  let current
  const definition = { item: Item, formats: ['csv'], sheet: () => current.sheet, stream: () => current.rows }
  const server = await serve(fastify, definition)
  const property = fc.asyncProperty(cases, async (one) => {
    current = one
    const { bytes } = await server.send()
    expect(await read(Item, 'csv', bytes, { sheet: one.sheet })).toEqual(one.rows)
  })
  await fc.assert(property, seeded(200))
})

it('imports an export with any columns to those fields of the same rows', async () => {
  const Item = Type.Partial(
    Type.Object({
      id: Type.Integer(),
      'a.b': Type.String(),
      address: Type.Partial(Type.Object({ city: Type.String(), since: Type.String({ format: 'date' }) })),
      custom: Type.Record(Type.String(), Type.Unknown()),
    }),
  )
  const word = fc
    .string({ unit: fc.constantFrom(...Array.from('a01.,;=-"\'\né')), minLength: 1, maxLength: 5 })
    .filter((one) => one.trim())
  const day = between('1900-01-01', '2099-01-01').map((one) => iso(one).slice(0, 10))
  const FIELDS = [
    [['id'], undefined, fc.maxSafeInteger()],
    [['a.b'], undefined, word],
    [['address', 'city'], undefined, word],
    [['address', 'since'], undefined, day],
    [['custom', 's'], 'string', word],
    [['custom', 'n'], 'number', fc.integer().map((one) => (10 * one + 5) / 100)],
    [['custom', 'i'], 'integer', fc.integer()],
    [['custom', 'd'], 'decimal', fc.stringMatching(/^[1-9]\d{0,18}\.\d\d$/)],
    [['custom', 'toString'], 'boolean', fc.boolean()],
    [['custom', 'deep', 'day'], 'date', day],
    [['custom', '0'], 'date-time', near(CHANGES[1][1]).map(iso)],
  ]
  const rowOf = (values, picked) => {
    const row = {}
    for (const index of picked) {
      const [path] = FIELDS[index]
      path.slice(0, -1).reduce((object, name) => (object[name] ??= {}), row)[path.at(-1)] = values[index]
    }
    return row
  }
  const title = fc.option(fc.constantFrom('Größe', 'id', 'a.b', 'a;b', 'a,b', '=x', '2025', '価格', 'a\nb', '3"'), {
    nil: undefined,
  })
  const cases = fc.record({
    picked: fc.shuffledSubarray([...FIELDS.keys()], { minLength: 1 }),
    titles: fc.tuple(...FIELDS.map(() => title)),
    rows: fc.array(fc.tuple(...FIELDS.map(([, , values]) => values)), { maxLength: 3 }),
    locale: fc.option(fc.constantFrom(...LOCALES)),
  })

  let current
  const server = await serve(fastify, {
    item: Item,
    formats: ['csv'],
    sheet: () => current.sheet,
    stream: () => current.rows,
  })
  const property = fc.asyncProperty(cases, async ({ picked, titles, rows, locale }) => {
    const columns = picked.map((index) => ({
      key: FIELDS[index][0].join('.'),
      title: titles[index],
      type: FIELDS[index][1],
    }))
    const sheet = { locale, timeZone: 'Europe/Berlin', columns }
    current = { sheet, rows: rows.map((values) => rowOf(values, FIELDS.keys())) }
    const { bytes } = await server.send()
    expect(await read(Item, 'csv', bytes, { sheet }), String(bytes)).toEqual(
      rows.map((values) => rowOf(values, picked)),
    )
  })
  await fc.assert(property, seeded(300))
})

describe('long numbers and guarded text', () => {
  const item = Type.Object({
    text: Type.String({ title: '+/-' }),
    id: Type.Integer(),
    price: Type.String({ format: 'decimal' }),
    day: Type.String({ format: 'date' }),
  })
  const texts = ['+49 30 1', '=1+1', '="a""b"', '="a"&"b"', "'=1", '- a\n- b', 'a,b', 'a;b', '1'.repeat(300)]
  const rows = texts.map((text) => ({ text, id: 4_000_123_412_341_237, price: '12.5', day: '2025-04-03' }))
  const sheets = ['en-US', 'de-DE', 'de-CH', 'es-US', 'ar-MA', 'ar-SA', 'ba', 'th', 'fa']
    .filter(isKnown)
    .map((locale) => ({ locale }))

  /** With all the columns, and with each alone, where no header shows the delimiter. */
  async function expectToComeBack(exported, sheet) {
    for (const keys of [Object.keys(item.properties), ['text'], ['price']]) {
      const picked = rows.map((row) => Object.fromEntries(keys.map((key) => [key, row[key]])))
      const schema = Type.Pick(item, keys)
      const file = await exported({ item: schema, formats: ['csv'], sheet, stream: () => picked })
      expect(await read(schema, 'csv', file, { sheet })).toEqual(picked)
    }
  }

  it.each(sheets)('come back under %j', (sheet) =>
    expectToComeBack(async (definition) => (await (await serve(fastify, definition)).send()).bytes, sheet),
  )

  describeReleases(
    'come back from an export of',
    ({ load }) => {
      async function exported(definition) {
        const routes = [load('headgate').route({ method: 'GET', path: '/', ...definition })]
        const app = Fastify().register(load('headgate/fastify').headgate, { routes })
        const { rawPayload } = await app.inject('/')
        await app.close()
        return rawPayload
      }

      it.each([undefined, ...sheets])('under %j', (sheet) => expectToComeBack(exported, sheet))

      it("unless it has Intl's decimal sign where Windows has the other, and only ever before three digits", async () => {
        const sheet = { locale: 'ar-TN' }
        const file = await exported({ item, formats: ['csv'], sheet, stream: () => [{ ...rows[0], price: '12.500' }] })
        expect(await read(item, 'csv', file, { sheet })).toEqual([fault(/is ambiguous/)])
      })
    },
    '875f714',
  )
})

describe('a file made under one convention', () => {
  const CONVENTIONS = ['en-US', 'en-GB', 'en-IN', 'de-DE', 'de-CH', 'fr-FR', 'pt-BR', 'nl-NL', 'sv-SE', 'ja-JP']
  const maker = fc.constantFrom(...CONVENTIONS)
  const reader = fc.constantFrom(undefined, {}, ...CONVENTIONS.map((locale) => ({ locale })))
  const delimiter = fc.constantFrom(',', ';', '\t')

  /** Reads a column. What comes before a fault must be right too. Gives whether there was none. */
  async function expectRightOrFault(schema, values, cells, between, sheet) {
    const file = [`name${between}value`, ...cells.map((cell) => `a${between}"${cell}"`)].join('\r\n')
    const got = await read(Type.Object({ name: Type.String(), value: schema }), 'csv', file, { sheet })
    const isWhole = !Array.isArray(got.at(-1)?.error)
    const rows = values.map((value) => ({ name: 'a', value }))
    expect(isWhole ? got : got.slice(0, -1), file).toEqual(isWhole ? rows : rows.slice(0, got.length - 1))
    return isWhole
  }

  /** Many values that leave the question open, and somewhere among them one that answers it. */
  const showing = (open, telling) =>
    fc
      .tuple(fc.array(open, { maxLength: 4 }), telling, fc.array(open, { maxLength: 4 }))
      .map(([above, one, below]) => [...above, one, ...below])

  it('gives the right numbers or a fault if it shows its decimal sign, and no fault without another locale', async () => {
    const whole = fc.integer({ min: -999_999, max: 999_999 })
    const values = showing(
      fc.oneof(
        whole,
        whole.map((one) => one / 1000),
      ),
      whole.map((one) => (10 * one + 5) / 100),
    )
    const property = fc.asyncProperty(maker, reader, delimiter, fc.boolean(), values, async (...drawn) => {
      const [locale, sheet, between, useGrouping, numbers] = drawn
      const { format } = new Intl.NumberFormat(locale, { useGrouping })
      const isWhole = await expectRightOrFault(Type.Number(), numbers, numbers.map(format), between, sheet)
      expect(isWhole || (sheet?.locale ?? locale) !== locale).toBe(true)
    })
    await fc.assert(property, seeded(600))
  })

  it('gives the right days or a fault if it shows their order, and no fault under its own locale', async () => {
    const dayFrom = (min, max) =>
      fc
        .tuple(fc.integer({ min: 1990, max: 2029 }), fc.nat(11), fc.integer({ min, max }))
        .map((parts) => Date.UTC(...parts))
    const [values, year] = [showing(dayFrom(1, 12), dayFrom(13, 28)), fc.constantFrom('numeric', '2-digit')]
    const property = fc.asyncProperty(maker, reader, delimiter, values, year, async (...drawn) => {
      const [locale, sheet, between, instants, digits] = drawn
      // With a year of two digits in front, no cell shows which end is the year.
      const hasYearFirst = [locale, sheet?.locale].some((name) => name === 'sv-SE' || name === 'ja-JP')
      const parts = { year: hasYearFirst ? 'numeric' : digits, month: 'numeric', day: 'numeric' }
      const { format } = new Intl.DateTimeFormat(locale, { ...parts, timeZone: 'UTC' })
      const days = instants.map((one) => iso(one).slice(0, 10))
      const schema = Type.String({ format: 'date' })
      const isWhole = await expectRightOrFault(schema, days, instants.map(format), between, sheet)
      expect(isWhole || sheet?.locale !== locale).toBe(true)
    })
    await fc.assert(property, seeded(600))
  })
})

describe('a zone', () => {
  /** What the clocks show, by way of the fields of a date rather than the name of an offset. */
  function clockOf(timeZone) {
    const { format } = new Intl.DateTimeFormat('sv-SE', { timeZone, dateStyle: 'short', timeStyle: 'medium' })
    return (instant) => Date.parse(`${format(instant).replace(' ', 'T')}${iso(instant).slice(19)}`)
  }

  function expectAsIntl(name, instants) {
    const [zone, clock] = [new Zone(name), clockOf(name)]
    for (const instant of instants) {
      expect(instant + zone.offsetAt(instant)).toBe(clock(instant))
      expect(zone.instantsOf(clock(instant))).toContain(instant)
      // Any number is also a wall time, and near a change it may be one that was skipped or repeated.
      const offsets = new Set([-26, 0, 26].map((hours) => instant + hours * HOUR_MS).map((one) => clock(one) - one))
      const candidates = [...offsets].map((offset) => instant - offset)
      expect(zone.instantsOf(instant)).toEqual(candidates.filter((one) => clock(one) === instant))
    }
  }

  it('agrees with Intl anywhere', () => {
    const instants = fc.array(between('1850-01-01', '2100-01-01'), { minLength: 5 })
    fc.assert(fc.property(anyZone, instants, expectAsIntl), seeded(150))
  })

  it.each(CHANGES)('agrees with Intl around a change of the clocks in %s', (name, at) => {
    const clock = clockOf(name)
    expect(clock(at) - clock(at - 1)).not.toBe(1)
    const instants = fc.array(fc.oneof(near(at), near(clock(at))), { minLength: 10 })
    fc.assert(fc.property(fc.constant(name), instants, expectAsIntl), seeded(8))
  })
})

it('text that reads as a date, and a time under a header that says UTC, come back as they were', async () => {
  const item = Type.Object({ note: Type.String(), at: Type.String({ format: 'date-time', title: 'Created (UTC)' }) })
  const sheet = { timeZone: 'Asia/Tokyo' }
  const at = '2025-01-31T09:30:00.000Z'
  const rows = ['true', 'Jan 5', '1-Mar-25', 'Maria'].map((note) => ({ note, at }))
  const server = await serve(fastify, { item, formats: ['csv'], sheet, stream: () => rows })
  const { bytes } = await server.send()
  expect(String(bytes).split('\r\n').slice(1, -1)).toEqual(
    ['"=""true"""', '"=""Jan 5"""', '"=""1-Mar-25"""', 'Maria'].map((cell) => `${cell},${at}`),
  )
  expect(await read(item, 'csv', bytes, { sheet })).toEqual(rows)
})
