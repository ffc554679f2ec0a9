import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { ROOT } from './programs.js'

export const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]

export const readPage = (page, root = ROOT) => readFileSync(join(root, page), 'utf8')

/** The code blocks of a page that begin with a file name, by that name. */
export function filesOf(page, root = ROOT) {
  const blocks = readPage(page, root).matchAll(/^```tsx?\n\/\/ ([\w.-]+\.tsx?)\n(.*?)^```/gms)
  return Object.fromEntries(Array.from(blocks, ([, name, code]) => [name, code]))
}

/** The first code block of a page in this language. */
export const blockOf = (page, language) => new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'ms').exec(readPage(page))[1]

/** Writes files into an app outside the checkout, in which `headgate` is the built package. */
export function createApp(files) {
  const parent = mkdtempSync(join(tmpdir(), 'headgate-docs-'))
  const folder = join(parent, 'app')
  mkdirSync(join(folder, 'node_modules'), { recursive: true })
  symlinkSync(join(ROOT, 'node_modules'), join(parent, 'node_modules'))
  symlinkSync(ROOT, join(folder, 'node_modules/headgate'))
  const compilerOptions = {
    target: 'es2023',
    module: 'nodenext',
    jsx: 'react-jsx',
    types: ['node'],
    strict: true,
    skipLibCheck: true,
    noEmit: true,
  }
  const all = { 'package.json': '{ "type": "module" }', 'tsconfig.json': JSON.stringify({ compilerOptions }), ...files }
  for (const [name, text] of Object.entries(all)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), text)
  }
  return { folder, remove: () => rmSync(parent, { recursive: true }) }
}
