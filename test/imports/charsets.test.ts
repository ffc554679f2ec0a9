import { Type } from '@sinclair/typebox'
import { describe, expect, it } from 'vitest'
import { echo } from '../support/echo.js'
import { bytewise, fault, read } from '../support/importing.js'
import { findProgram, run } from '../support/programs.js'
import { adapters } from '../support/serve.js'

const python = findProgram('python3')

const Named = Type.Object({ name: Type.String() })
const around = (before, hex, after = '') =>
  Buffer.concat([Buffer.from(before), Buffer.from(hex, 'hex'), Buffer.from(after)])

const SAMPLES = [
  ['euc-kr', '8c63b9e6b0a2c7cf', '똠방각하'],
  ['ks_c_5601-1987', 'c652a2e6', '힣€'],
  ['gbk', 'a2e3fe9f95328236', '€䶮𠀀'],
  ['Big5-HKSCS', '9def8745418862', '嘅𧉧AÊ̄'],
  ['windows-1255', 'e5ca', '\u05d5\u05ba'],
  ['shift_jis', '938c1a1c7f', '東\x1a\x1c\x7f'],
  ['ibm866', '9f1a1c7f', 'Я\x1a\x1c\x7f'],
]

describe.each(SAMPLES)('text that is declared as %s', (charset, hex, name) => {
  it('is read in an upload that is cut anywhere', async () => {
    const file = around('name\n', hex, '\nx\n')
    const cuts = Array.from(file, (_byte, at) => [file.subarray(0, at), file.subarray(at)])
    for (const chunks of [bytewise(file), ...cuts]) {
      expect(await read(Named, `text/csv; charset=${charset}`, chunks)).toEqual([{ name }, { name: 'x' }])
    }
  })

  it.each(adapters)('is read in a form on $name', async (adapter) => {
    const ask = await echo(adapter, 'body', Named)
    const headers = { 'content-type': `application/x-www-form-urlencoded; charset=${charset}` }
    expect(await ask('/', { headers, body: `name=${hex.replace(/../g, '%$&')}` })).toEqual({ name })
  })
})

it.each(adapters)('a body of JSON is read in code page 949 on $name', async (adapter) => {
  const ask = await echo(adapter, 'body', Named)
  const headers = { 'content-type': 'application/json; charset=euc-kr' }
  expect(await ask('/', { headers, body: around('{"name":"', '8c63', '"}') })).toEqual({ name: '똠' })
})

it.each([
  ['ko-KR', '8c63b9e6b0a2c7cf', '똠방각하'],
  ['ko-KR', '8c63', '똠'],
  ['zh-CN', 'c1f5fe9f', '刘䶮'],
  ['tk-TM', '41ba67616261742064fcfdf2', 'Aşgabat düýň'],
])('a file that declares nothing is read in the whole code page of %s', async (locale, hex, name) => {
  expect(await read(Named, 'csv', bytewise(around('name\n', hex)), { sheet: { locale } })).toEqual([{ name }])
})

it.each([
  ['euc-kr', '8c'],
  ['euc-kr', '8c2c'],
  ['gbk', 'ff'],
  ['windows-874', 'db'],
  ['windows-1253', 'aa'],
])('in %s, the bytes %s stand for no character, and are a fault', async (charset, hex) => {
  expect(await read(Named, `text/csv; charset=${charset}`, around('name\na', hex))).toEqual([fault(/is not valid/)])
})

/** Prints each character of a code page beyond ASCII, other than private ones, after its bytes. */
const LIST_CHARACTERS = `
import sys, unicodedata
def text(data):
    try: return data.decode(sys.argv[1])
    except UnicodeError: return None
for first in range(0x81, 0x100):
    alone = bytes([first])
    for data in [alone] if text(alone) else [bytes([first, second]) for second in range(0x40, 0xff)]:
        if text(data) and unicodedata.category(text(data)) != 'Co': print(data.hex(), ord(text(data)))
`

// Python's code page 950 has kana where Windows has private characters, so it is no measure for Big5.
it
  .skipIf(!python)
  .each([
    ['euc-kr', 'cp949'],
    ['gbk', 'cp936'],
    ['shift_jis', 'cp932'],
    ...[874, 1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 1258].map((page) => [`windows-${page}`, `cp${page}`]),
  ])("%s has every character of Python's %s", async (charset, codec) => {
  const { stdout } = await run(python, ['-c', LIST_CHARACTERS, codec])
  const characters = stdout
    .trim()
    .split('\n')
    .map((line) => line.split(' '))
  expect(characters.length).toBeGreaterThan(80)
  const file = around('name\n', characters.map(([hex]) => `61${hex}0a`).join(''))
  const rows = await read(Named, `text/csv; charset=${charset}`, file)
  expect(rows.map(({ name }) => name)).toEqual(characters.map(([, code]) => `a${String.fromCodePoint(Number(code))}`))
})
