import { cpSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it, onTestFinished } from 'vitest'
import { createApp } from '../support/docs.js'
import { COMPILERS, run } from '../support/programs.js'

// The files beside this one import the built package, so they check the declarations that users get.
it.each(COMPILERS)('the type tests hold under %s', async (_name, tsc) => {
  expect(await run(process.execPath, [tsc, '-p', 'test/types'])).toMatchObject({ code: 0, stdout: '' })
})

it.each(COMPILERS)('an app can export what it makes, and %s can name all of its types', async (_name, tsc) => {
  const exporting = (name) =>
    readFileSync(`test/types/${name}`, 'utf8')
      .replace(/^const /gm, 'export const ')
      .replace(/^interface /gm, 'export interface ')
  const { folder, remove } = createApp({
    'client.ts': exporting('client.test-d.ts'),
    'routes.ts': exporting('routes.test-d.ts'),
    'typebox.ts': exporting('typebox.test-d.ts'),
  })
  onTestFinished(remove)
  // A copy, as an install makes. Through a link the compiler could reach any file.
  const installed = join(folder, 'node_modules/headgate')
  rmSync(installed)
  for (const name of ['dist', 'package.json']) cpSync(name, join(installed, name), { recursive: true })
  const flags = ['--declaration', '--noEmit', 'false', '--preserveSymlinks']
  expect(await run(process.execPath, [tsc, '-p', folder, ...flags])).toMatchObject({ code: 0, stdout: '' })
})
