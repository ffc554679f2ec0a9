import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path/posix'
import ts from 'typescript'
import { expect, it } from 'vitest'
import { readPage } from '../support/docs.js'

const files = readdirSync('src', { recursive: true })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => `src/${name.replaceAll('\\', '/')}`)

/** Type imports and re-exports too. */
function importsOf(file) {
  const { importedFiles } = ts.preProcessFile(readFileSync(file, 'utf8'))
  const local = importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
  return local.map(({ fileName }) => join(dirname(file), fileName).replace(/\.js$/, '.ts'))
}

const imports = new Map(files.map((file) => [file, importsOf(file)]))

/** The rows of the diagram, from the top. The files that stand in `src/core` itself come last. */
const [, diagram] = /```text\n(.*?)```/s.exec(readPage('docs/architecture.md'))
const rows = diagram.split('\n').map((line) => Array.from(line.matchAll(/(\w+)\/ /g), ([, folder]) => folder))
const folderOf = (file) => /^src\/core\/(\w+)\//.exec(file)?.[1]
const rowOf = (file) => (folderOf(file) ? rows.findIndex((row) => row.includes(folderOf(file))) : rows.length)

it('the diagram in docs/architecture.md has every folder of the core', () => {
  expect(rows.flat().toSorted()).toEqual([...new Set(files.flatMap((file) => folderOf(file) ?? []))].toSorted())
})

it('a folder of the core imports only those below it in that diagram', () => {
  const pairs = files
    .filter((file) => file.startsWith('src/core/'))
    .flatMap((file) => imports.get(file).map((target) => [file, target]))
  const isAllowed = ([file, target]) =>
    target.startsWith('src/core/') && (folderOf(file) === folderOf(target) || rowOf(target) > rowOf(file))
  expect(pairs.length).toBeGreaterThan(300)
  expect(pairs.filter((pair) => !isAllowed(pair))).toEqual([])
})

it('no file imports itself, through any number of others', () => {
  const inCycles = files.filter((file) => {
    const reached = new Set(imports.get(file))
    for (const next of reached) for (const target of imports.get(next)) reached.add(target)
    return reached.has(file)
  })
  expect(inCycles).toEqual([])
})
