import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path/posix'
import ts from 'typescript'
import { describe, expect, it } from 'vitest'
import { readPage } from '../support/docs.js'

const files = readdirSync('src', { recursive: true })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => `src/${name.replaceAll('\\', '/')}`)

/** Type imports and re-exports too. */
function importsOf(file) {
  const { importedFiles } = ts.preProcessFile(readFileSync(file, 'utf8'))
  const local = importedFiles.filter(({ fileName }) => /^\..*\.js$/.test(fileName))
  return local.map(({ fileName }) => join(dirname(file), fileName).replace(/\.js$/, '.ts'))
}

const imports = new Map(files.map((file) => [file, importsOf(file)]))
const diagrams = Array.from(readPage('docs/architecture.md').matchAll(/```text\n(.*?)```/gs), ([, diagram]) => diagram)

describe.each([
  ['src/', diagrams[0], 700],
  ['src/core/', diagrams[1], 300],
  ['src/tables/', diagrams[2], 30],
])('the diagram of %s in docs/architecture.md', (top, diagram, leastImports) => {
  const rows = diagram.split('\n').map((line) => Array.from(line.matchAll(/([\w-]+)\/ /g), ([, folder]) => folder))
  const own = files.filter((file) => file.startsWith(top) && file !== 'src/index.ts')
  const folderOf = (file) => /^([\w-]+)\//.exec(file.slice(top.length))?.[1]
  // The files that stand in the folder itself come last.
  const rowOf = (file) => (folderOf(file) ? rows.findIndex((row) => row.includes(folderOf(file))) : rows.length)

  it('has every folder', () => {
    expect(new Set(rows.flat())).toEqual(new Set(own.flatMap((file) => folderOf(file) ?? [])))
  })

  it('has each import only those below it', () => {
    const pairs = own.flatMap((file) => imports.get(file).flatMap((to) => (to.startsWith(top) ? [[file, to]] : [])))
    expect(pairs.length).toBeGreaterThan(leastImports)
    expect(pairs.filter(([file, to]) => folderOf(file) !== folderOf(to) && rowOf(to) <= rowOf(file))).toEqual([])
  })
})

it('the core names no feature', () => {
  // `resume` alone is a method of Node's streams.
  const FEATURE = /upload|sheet|csv|resum(?!e$)|producer|attach(?!ment)|topic|(?<!re)store|dialect|openapi|swagger/i
  function namesIn(node) {
    if (ts.isIdentifier(node) || ts.isPrivateIdentifier(node)) return [node.text]
    // A word in quotes may be a key or the name of a format.
    if (ts.isStringLiteral(node)) return /^\w+$/.test(node.text) ? [node.text] : []
    return node.getChildren().flatMap(namesIn)
  }
  const named = (file) =>
    namesIn(ts.createSourceFile(file, readFileSync(file, 'utf8'), ts.ScriptTarget.Latest, true)).filter((name) =>
      FEATURE.test(name),
    )
  expect(named('src/assembly/declare.ts')).toEqual(expect.arrayContaining(['upload', 'resumable', 'sheet']))
  expect(files.filter((file) => file.startsWith('src/core/')).flatMap(named)).toEqual([])
})

it('no file imports itself, through any number of others', () => {
  const inCycles = files.filter((file) => {
    const reached = new Set(imports.get(file))
    for (const next of reached) for (const target of imports.get(next)) reached.add(target)
    return reached.has(file)
  })
  expect(inCycles).toEqual([])
})
