import { execFileSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { expect, it, onTestFinished } from 'vitest'
import { createApp } from '../support/docs.js'
import { ROOT, run } from '../support/programs.js'

const node = (...args) => execFileSync(process.execPath, args, { cwd: ROOT, encoding: 'utf8' }).trim()

it('loads Ajv with the first schema, and neither pino, busboy, iconv-lite nor yauzl before they are needed', () => {
  const printed = node(
    '--eval',
    `const loaded = () => ['ajv', 'pino', '@fastify/busboy', 'iconv-lite', 'yauzl'].filter((name) =>
      Object.keys(require.cache).some((file) => file.includes('node_modules/' + name + '/')))
    const { route, upload } = require('headgate')
    require('headgate/fastify')
    const { headgate } = require('headgate/express')
    console.log(JSON.stringify(loaded()))
    headgate({ routes: [route({ method: 'POST', path: '/', body: upload({ type: 'object' }, { file: 'a' }), handler() {} })] })
    console.log(JSON.stringify(loaded()))`,
  )
  expect(printed).toBe('[]\n["ajv"]')
})

it('is one copy to import and require where Node can require ESM, and else CommonJS', () => {
  const script = "import('headgate').then(({ route }) => console.log(String(route === require('headgate').route)))"
  expect(node('--eval', script)).toBe('true')
  expect(node('--no-experimental-require-module', '--eval', script)).toBe('false')
})

it('keeps the names of its functions and files in a stack trace', () => {
  const script = "try { require('headgate').batch(1) } catch (error) { console.log(error.stack) }"
  expect(node('--eval', script)).toMatch(/at (\w+\.)?batch \(.*dist\/parts\/core\.js:\d+:\d+\)/)
})

/** Bundles an app as docs/guides/production.md does, into a folder that has no node_modules. */
function bundle(code) {
  const { folder, remove } = createApp({ 'app.js': code })
  const alone = mkdtempSync(join(tmpdir(), 'headgate-bundle-'))
  onTestFinished(() => [remove(), rmSync(alone, { recursive: true })])
  const js = "import { createRequire as make } from 'node:module'; const require = make(import.meta.url);"
  const outfile = join(alone, 'app.mjs')
  const options = { bundle: true, platform: 'node', format: 'esm', banner: { js }, metafile: true, tsconfigRaw: {} }
  const { metafile } = buildSync({ ...options, entryPoints: [join(folder, 'app.js')], outfile })
  return { outfile, inputs: Object.keys(Object.values(metafile.outputs)[0].inputs).join('\n') }
}

it('is bundled without the code of uploads, tables that are read and topics for an app that has none', () => {
  const { inputs } = bundle(`
    import { route } from 'headgate'
    import { headgate } from 'headgate/fastify'
    console.log(headgate, route({ method: 'GET', path: '/', formats: ['csv'], stream: () => [] }))`)
  expect(inputs).toContain('parts/core.js')
  expect(inputs).not.toMatch(/upload|busboy|topics|xlsx|yauzl/)
})

it('is bundled with all that it loads on demand', async () => {
  const { outfile } = bundle(`
    import express from 'express'
    import { route, upload } from 'headgate'
    import { headgate } from 'headgate/express'
    const body = upload({ type: 'object', properties: { name: { type: 'string' } } }, { file: 'a' })
    async function handler({ body }) {
      for await (const { name } of body) throw new Error('read ' + name)
    }
    const server = express().use(headgate({ routes: [route({ method: 'POST', path: '/', body, handler })] })).listen(0, '127.0.0.1', async () => {
      const form = new FormData()
      form.append('a', new File([Buffer.from('name\\n\\x8cc\\n', 'latin1')], 'a.csv', { type: 'text/csv; charset=euc-kr' }))
      await fetch('http://127.0.0.1:' + server.address().port, { method: 'POST', body: form })
      server.close()
    })`)
  expect(JSON.parse((await run(process.execPath, [outfile])).stdout).err.message).toBe('read 똠')
})
