import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { buildSync } from 'esbuild'
import { expect, it, onTestFinished } from 'vitest'
import { createApp, readPage } from '../support/docs.js'
import { ROOT, run } from '../support/programs.js'

const IMPORTS = `
  import express from 'express'
  import { route } from 'headgate'
  import { headgate } from 'headgate/express'`
const REQUIRES = `
  const express = require('express')
  const { route } = require('headgate')
  const { headgate } = require('headgate/express')`

/** Prints the status for a good value, for bad input, for input at which the check throws, and for bad output. */
const PROGRAM = `
  Formats.Set('sku', (text) => /^(\\w)-/.exec(text)[1] === 'A')
  Formats.Set('email', () => false)
  const [sku, email] = ['sku', 'email'].map((format) => ({ type: 'string', format }))
  const query = { type: 'object', properties: { sku, email, out: { type: 'string' } } }
  const routes = [route({ method: 'GET', path: '/', query, item: sku, stream: ({ query }) => [query.out] })]
  const server = express().use(headgate({ routes, logger: false })).listen(0, '127.0.0.1', async () => {
    const answers = []
    for (const search of ['sku=A-1&email=a@example.com&out=A-2', 'sku=B-1', 'sku=x', 'out=B-1']) {
      const response = await fetch('http://127.0.0.1:' + server.address().port + '/?' + search)
      answers.push((await response.json()).errors?.[0].params.format ?? response.status)
    }
    console.log(answers.join())
    server.close()
  })`
const WORKS = { code: 0, stdout: '200,sku,sku,500\n', stderr: '' }

const IMPORT_SINCLAIR = "import { FormatRegistry as Formats } from '@sinclair/typebox'"
const REQUIRE_SINCLAIR = "const Formats = require('@sinclair/typebox').FormatRegistry"
const IMPORT_ONE = "import Formats from 'typebox/format'"

function write(name, ...parts) {
  const { folder, remove } = createApp({ [name]: parts.join('\n') })
  onTestFinished(remove)
  return join(folder, name)
}

function emptyFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'headgate-formats-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  return folder
}

/** As docs/guides/production.md has it, into a folder that has no node_modules. */
function bundle(entry) {
  const outfile = join(emptyFolder(), 'app.mjs')
  const js = "import { createRequire as make } from 'node:module'; const require = make(import.meta.url);"
  const options = { bundle: true, platform: 'node', format: 'esm', banner: { js }, tsconfigRaw: {} }
  expect(buildSync({ ...options, entryPoints: [entry], outfile }).warnings).toEqual([])
  return outfile
}

const node = (...args) => run(process.execPath, args)

it.each([
  ['@sinclair/typebox, imported', 'app.mjs', IMPORTS, IMPORT_SINCLAIR, []],
  ['@sinclair/typebox, required', 'app.cjs', REQUIRES, REQUIRE_SINCLAIR, []],
  [
    "@sinclair/typebox, under headgate's CommonJS build",
    'app.cjs',
    REQUIRES,
    REQUIRE_SINCLAIR,
    ['--no-experimental-require-module'],
  ],
  ['typebox, imported', 'app.mjs', IMPORTS, IMPORT_ONE, []],
  ['typebox, required', 'app.cjs', REQUIRES, "const Formats = require('typebox/format')", []],
])('a format of %s checks input and output, and replaces none of ours', async (_name, name, head, registry, flags) => {
  expect(await node(...flags, write(name, head, registry, PROGRAM))).toEqual(WORKS)
})

it.each([IMPORT_ONE, REQUIRE_SINCLAIR])('a format is found in a bundle after %s', async (registry) => {
  expect(await node(bundle(write('app.js', IMPORTS, registry, PROGRAM)))).toEqual(WORKS)
})

it('a bundle that has the other registry is told what to do', async () => {
  const { stderr } = await node(bundle(write('app.js', IMPORTS, IMPORT_SINCLAIR, PROGRAM)))
  expect(stderr).toMatch(/TypeError: .*unknown format "sku".*in a bundle, in that of require\('@sinclair\/typebox'\)/)
})

it('TypeBox is not loaded for a format that headgate has', async () => {
  const script = `
    require('headgate').route({ method: 'POST', path: '/', body: { type: 'string', format: 'email' }, handler() {} })
    console.log(Object.keys(require.cache).some((file) => file.includes('typebox')))`
  expect((await node('--eval', script)).stdout).toBe('false\n')
})

it('an app with no TypeBox can be bundled, and an unknown format names the remedy', async () => {
  const folder = emptyFolder()
  const code = `import { route } from 'headgate'
    route({ method: 'POST', path: '/', body: { type: 'string', format: 'sku' }, handler() {} })`
  cpSync(write('app.mjs', code), join(folder, 'app.mjs'))
  for (const part of ['package.json', 'dist']) {
    cpSync(join(ROOT, part), join(folder, 'node_modules/headgate', part), { recursive: true })
  }
  for (const name of Object.keys(JSON.parse(readPage('package.json')).dependencies)) {
    mkdirSync(dirname(join(folder, 'node_modules', name)), { recursive: true })
    symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name))
  }
  for (const file of [join(folder, 'app.mjs'), bundle(join(folder, 'app.mjs'))]) {
    expect((await node(file)).stderr).toMatch(/TypeError: .*unknown format "sku".*set it in TypeBox's registry before/)
  }
})
