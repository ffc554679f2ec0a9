import { Type } from '@sinclair/typebox'
import { describe, expect, it } from 'vitest'
import { bytewise, fault, FILES, read, Row } from '../support/importing.js'

const A = { id: 1, name: 'é"],\\😀' }
const a = JSON.stringify(A)

describe.each([
  ['in one chunk', (file) => [file]],
  ['cut at every byte', bytewise],
])('JSON %s', (_name, cut) => {
  it.each([
    ['ndjson', `\ufeff${a}\r\n\r\n  \n${a}\r${a}`, [A, A, A]],
    ['ndjson', Buffer.from(`\ufeff${a}\n`, 'utf16le'), [A]],
    ['json', `\ufeff [\r\n${JSON.stringify(A, null, 2)} ,\n${a}]\n`, [A, A]],
    ['ndjson', `${a}\r\n\r\n${a.slice(0, -1)}`, [A, fault(/^#\/1 is not valid JSON: expected "," or "}" \(line 3\)$/)]],
    [
      'ndjson',
      `${a}\n{"id":9007199254740993}\n{"id":1,"id":2}`,
      [A, fault(/^#\/1\/id has more digits.*line 2/, /^#\/2\/id must be given only once/)],
    ],
    ['ndjson', '{"__proto__":1}', [fault(/^#\/0 must not have a key named __proto__/)]],
    ['ndjson', `${a}\n{"$error":{"status":500}}\n`, [A, fault(/^# is an export that failed.*line 2/)]],
    [
      'ndjson',
      Buffer.from(`{"id":1,"name":""}\n{"id":2,"name":"é"}\n`, 'latin1'),
      [{ id: 1, name: '' }, fault(/^# is not valid UTF-8.*line 2/)],
    ],
    ['ndjson', Buffer.from(`${a}\né`).subarray(0, -1), [A, fault(/is not valid UTF-8/)]],
    ['json', `[${a},\n${a}`, [A, fault(/^# ends before its array does.*line 2/)]],
    ['json', `[${a},`, [A, fault(/ends before its array does/)]],
    ['json', `[${a},]`, [A, fault(/^#\/1 is not valid JSON: expected a value/)]],
    ['json', `[${a}]\n[${a}]`, [A, fault(/must end where its array does.*line 2/)]],
    ['json', `[${a} ${a}]`, [fault(/^#\/0 is not valid JSON/)]],
    ['json', `[\r\n{\r\n"id":1,\r\n"name":x}]`, [fault(/^#\/0 is not valid JSON.*line 4/)]],
    [
      'json',
      `[${a},\n{"name":"open},\n${a}]`,
      [A, fault(/^#\/1 is not valid JSON: expected a closing double quote.*line 2/)],
    ],
    ['json', `${a}\n${a}`, [fault(/must be a JSON array; for one item a line/)]],
    ['json', '', [fault(/is empty/)]],
    ['json', Buffer.from('1f8b0800', 'hex'), [fault(/add Content-Encoding: gzip/)]],
  ])('reads %s: %#', async (format, file, expected) => {
    expect(await read(Row, format, cut(file))).toEqual(expected)
  })

  it.each(Object.keys(FILES))('holds each item of %s to maxItemBytes, in bytes', async (format) => {
    const [small, large] = [
      { id: 1, name: 'é'.repeat(30) },
      { id: 2, name: 'é'.repeat(50) },
    ]
    expect(await read(Row, format, cut(FILES[format]([small, small, large])), { maxItemBytes: 90 })).toEqual([
      small,
      small,
      { error: 413 },
    ])
  })
})

it.each([
  ['ndjson', '', 'x'],
  ['json', '[', '['],
  ['csv', 'id,name\n', ','],
  ['csv', 'id,name\n"', '\n'],
])('an endless item of %s is a 413 as soon as it passes 1 MiB: %#', async (format, start, filling) => {
  expect(await read(Row, format, [start, ...Array(17).fill(filling.repeat(2 ** 16)), Buffer.of(0xff)])).toEqual([
    { error: 413 },
  ])
})

it('reads on past a fault only so far', async () => {
  const filling = Array(20).fill(`"${'x'.repeat(2 ** 16)}"\n`)
  expect(await read(Type.String(), 'ndjson', ['1\n""\n', '2\n', ...filling, '3\n'])).toEqual([
    fault(/^#\/0 /, /^#\/2 /),
  ])
})
