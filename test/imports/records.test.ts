import { parse } from 'csv-parse/sync'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { Records } from '../../src/tables/csv-in/records.js'
import { seeded } from '../support/seeded.js'

function split(pieces, delimiter = ',', isSpaced = false) {
  const found = []
  const records = new Records({ delimiter, isSpaced }, 1, (cells, length) => {
    if (cells.length > 0) found.push({ cells, length, line: records.line })
  })
  try {
    for (const piece of pieces) records.push(piece)
    records.end()
  } catch (error) {
    found.push(error.detail)
  }
  return found
}

function byLibrary(text, delimiter) {
  const options = { record_delimiter: ['\r\n', '\n', '\r'], relax_column_count: true, skip_empty_lines: true }
  try {
    return parse(text, { delimiter, ...options })
  } catch {
    return undefined
  }
}

const junk = fc.string({
  unit: fc.constantFrom(...Array.from('a,;\t \r\né😀'), '"', '""', '"a,\n"', '\r\n'),
  maxLength: 14,
})
const delimiters = fc.constantFrom(',', ';', '\t', ' ')

it('splits whatever csv-parse accepts as that does', () => {
  fc.assert(
    fc.property(junk, delimiters, (text, delimiter) => {
      const expected = byLibrary(text, delimiter)
      fc.pre(expected !== undefined)
      expect(split([text], delimiter).map(({ cells }) => cells)).toEqual(expected)
    }),
    seeded(3000),
  )
})

it('gives the same records, lines and faults wherever the text is cut', () => {
  fc.assert(
    fc.property(junk, delimiters, fc.boolean(), (text, delimiter, isSpaced) => {
      expect(split(text.split(''), delimiter, isSpaced)).toEqual(split([text], delimiter, isSpaced))
    }),
    seeded(3000),
  )
})

it.each([
  ['"a" \t,b', ['a', 'b']],
  ['a, "b,c" ', ['a', 'b,c']],
  ['3" bore,a""b', ['3" bore', 'a""b']],
  [' a , b', [' a ', ' b']],
])('takes %j for %j', (text, cells) => {
  expect(split([text])).toEqual([{ cells, length: text.length, line: 1 }])
})

it.each(['"a"b', '"a" "b"', '"a'])('refuses %j', (text) => {
  expect(split([text])).toEqual([expect.stringMatching(/^has a quote/)])
})
