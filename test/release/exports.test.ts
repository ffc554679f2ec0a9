import { createRequire } from 'node:module'
import { join } from 'node:path'
import ts from 'typescript'
import { expect, it } from 'vitest'
import { ROOT } from '../support/programs.js'
import { describeReleases } from '../support/releases.js'

const loadToday = createRequire(join(ROOT, 'package.json'))

/** Every name that an entry exports, types too. */
function namesIn(load, entry) {
  const file = load.resolve(entry).replace(/\.js$/, '.d.ts')
  const program = ts.createProgram([file], { noResolve: true, noLib: true, types: [] })
  const checker = program.getTypeChecker()
  return checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file))).map(({ name }) => name)
}

describeReleases('a program written against', (release) => {
  it.each(release.entries)('finds every export of %s', (entry) => {
    const kindsIn = (module) => Object.fromEntries(Object.entries(module).map(([name, value]) => [name, typeof value]))
    const names = namesIn(release.load, entry)
    expect(names).toEqual(expect.arrayContaining(Object.keys(release.load(entry))))
    expect(namesIn(loadToday, entry)).toEqual(expect.arrayContaining(names))
    expect(kindsIn(loadToday(entry))).toMatchObject(kindsIn(release.load(entry)))
  })
})
