import { readdirSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import ts from 'typescript'
import { describe, expect, it, onTestFinished } from 'vitest'
import { createApp, filesOf, readPage } from '../support/docs.js'
import { COMPILERS, ROOT, run } from '../support/programs.js'
import { buildRelease, RELEASES } from '../support/releases.js'

const loadToday = createRequire(join(ROOT, 'package.json'))

/** Every name that an entry exports, types too. */
function namesIn(load, entry) {
  const file = load.resolve(entry).replace(/\.js$/, '.d.ts')
  const program = ts.createProgram([file], { noResolve: true, noLib: true, types: [] })
  const checker = program.getTypeChecker()
  return checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file))).map(({ name }) => name)
}

/** The release's own type tests, its example, and the code in its docs. */
function programsOf({ folder }) {
  const listed = (directory, pattern) =>
    readdirSync(join(folder, directory))
      .filter((name) => pattern.test(name))
      .map((name) => `${directory}/${name}`)
  const sources = [...listed('test/types', /\.test-d\.c?ts$/), ...listed('examples/server', /\.ts$/)]
  const blocks = ['README.md', ...listed('docs', /\.md$/)].flatMap((page) =>
    Object.entries(filesOf(page, folder)).map(([name, code]) => [`${page}/${name}`, code]),
  )
  return Object.fromEntries([...sources.map((path) => [path, readPage(path, folder)]), ...blocks])
}

describe.each(RELEASES.map(buildRelease))('a program written against $commit', (release) => {
  it.each(release.entries)('finds every export of %s', (entry) => {
    const kindsIn = (module) => Object.fromEntries(Object.entries(module).map(([name, value]) => [name, typeof value]))
    const names = namesIn(release.load, entry)
    expect(names).toEqual(expect.arrayContaining(Object.keys(release.load(entry))))
    expect(namesIn(loadToday, entry)).toEqual(expect.arrayContaining(names))
    expect(kindsIn(loadToday(entry))).toMatchObject(kindsIn(release.load(entry)))
  })

  it.each(COMPILERS)('still compiles under %s', async (_name, tsc) => {
    const programs = programsOf(release)
    expect(Object.keys(programs).length).toBeGreaterThan(30)
    const { folder, remove } = createApp(programs)
    onTestFinished(remove)
    expect(await run(process.execPath, [tsc, '-p', folder])).toMatchObject({ code: 0, stdout: '' })
  })
})
