import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { beforeAll, describe, expect, it } from 'vitest'
import { CODES } from '../../src/assembly/codes.js'
import { createApp, filesOf, PAGES, readPage } from '../support/docs.js'
import { ROOT, run, TSC } from '../support/programs.js'

describe('the code in', () => {
  // One run of the compiler, with a folder for each page.
  const withCode = PAGES.filter((page) => Object.keys(filesOf(page)).length > 0)
  let result
  beforeAll(async () => {
    const files = withCode.flatMap((page) =>
      Object.entries(filesOf(page)).map(([name, code]) => [`${page}/${name}`, code]),
    )
    const { folder, remove } = createApp(Object.fromEntries(files))
    result = await run(process.execPath, [TSC, '--singleThreaded'], { cwd: folder })
    remove()
  })

  it.each(withCode)('%s compiles', (page) => {
    expect(result.stdout.split('\n').filter((line) => line.startsWith(page))).toEqual([])
  })

  it('all pages compiles together', () => {
    expect(result).toMatchObject({ code: 0, stdout: '' })
  })

  it('every tsx block has a file name, and so is compiled', () => {
    const blocks = PAGES.flatMap((page) => readPage(page).match(/^```tsx$/gm) ?? [])
    const names = PAGES.flatMap((page) => Object.keys(filesOf(page))).filter((name) => name.endsWith('.tsx'))
    expect(names).toContain('page.tsx')
    expect(names).toHaveLength(blocks.length)
  })
})

it('docs/reference/errors.md gives every code its status and a remedy', () => {
  const rows = readPage('docs/reference/errors.md').matchAll(/^\| `([A-Z_]+)` +\| (\d+) +\|[^|]+\| \w[^|]+\|$/gm)
  expect(Object.fromEntries(Array.from(rows, ([, code, status]) => [code, Number(status)]))).toEqual(CODES)
})

it.each(PAGES)('every link in %s leads somewhere in the package', (page) => {
  const anchorsOf = (target) =>
    Array.from(readPage(target).matchAll(/^#+ (.*)/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    )
  const broken = Array.from(readPage(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)).filter(
    ([, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page
      const isInPackage = /^(docs\/|README|LICENSE)/.test(target)
      return !isInPackage || !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor))
    },
  )
  expect(broken.map(([link]) => link)).toEqual([])
})
