import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { openapi } from 'headgate/openapi'
import openapiTypescript, { astToString } from 'openapi-typescript'
import ts from 'typescript'
import { afterAll, expect, it, onTestFinished } from 'vitest'
import { COMPILERS, compileWith5, compileWith7, forgetParsed } from '../support/compilers.js'
import { routes } from '../support/described-routes.js'
import { createApp } from '../support/docs.js'
import { describeReleases, programsOf } from '../support/releases.js'

// Every test that needs TypeScript 5 is in this file, so that they can share what it has parsed.
afterAll(forgetParsed)

/** The files beside this one import the built package, so they check the declarations that users get. */
function compileTypeTests(compile, options) {
  const names = readdirSync('test/types').filter((name) => /\.test-d\.c?ts$/.test(name))
  const read = (name) => readFileSync(`test/types/${name}`, 'utf8')
  const exporting = (name) =>
    read(name)
      .replace(/^const /gm, 'export const ')
      .replace(/^interface /gm, 'export interface ')
  const files = names.map((name) => [
    name,
    /^(client|contract|imports|routes|typebox)\./.test(name) ? exporting(name) : read(name),
  ])
  const { folder, remove } = createApp(Object.fromEntries(files))
  onTestFinished(remove)
  // A copy, as an install makes. Through a link the compiler could reach any file.
  const installed = join(folder, 'node_modules/headgate')
  rmSync(installed)
  for (const name of ['dist', 'package.json']) cpSync(name, join(installed, name), { recursive: true })
  return compile(folder, { declaration: true, noEmit: false, ...options })
}

it.each(COMPILERS)('the type tests hold under %s, which can name all that an app exports', async (_name, compile) => {
  expect((await compileTypeTests(compile, { exactOptionalPropertyTypes: true })).errors).toBe('')
})

it('they hold without exactOptionalPropertyTypes too', async () => {
  expect((await compileTypeTests(compileWith7, {})).errors).toBe('')
})

describeReleases('a program written against', (release) => {
  it.each(COMPILERS)('still compiles under %s', async (_name, compile) => {
    const programs = programsOf(release)
    expect(Object.keys(programs).length).toBeGreaterThan(30)
    const { folder, remove } = createApp(programs)
    onTestFinished(remove)
    expect((await compile(folder)).errors).toBe('')
  })
})

it('openapi-typescript turns the default document into types that compile', async () => {
  const { folder, remove } = createApp({
    'api.ts': astToString(await openapiTypescript(openapi(routes, { info: { title: 'Maps', version: '1.0.0' } }))),
    'use.ts': `import type { operations } from './api.js'
      type Points = operations['listPoints']['responses'][200]['content']['application/json']
      export const good: Points = [{ at: [1, 2], note: null }]
      // @ts-expect-error
      export const bad: Points = [{ at: [1], note: null }]`,
  })
  onTestFinished(remove)
  expect((await compileWith7(folder)).errors).toBe('')
})

const MISTAKES = {
  'item.total cannot be a string': "item, async *stream() { yield { ...order, total: '1' } }",
  'item.buyer is missing': "item, async *stream() { yield { total: 1, status: 'paid' } }",
  "item.status cannot be 'piad'": "item, async *stream() { yield batch([{ ...order, status: 'piad' }]) }",
  'item cannot be an array; use yield*, or batch()': 'item, async *stream() { yield [order] }',
  'response.buyer.name cannot be null':
    'response: item, async handler() { return { ...order, buyer: { name: null } } }',
}

it.each(COMPILERS)('%s names the field of a common mistake in its first line, of two', async (_name, compile) => {
  const { folder, remove } = createApp({
    'wrong.ts': `import { Type } from '@sinclair/typebox'
      import { batch, route } from 'headgate'
      const item = Type.Object({ total: Type.Number(), status: Type.Literal('paid'), buyer: Type.Object({ name: Type.String() }) })
      const order = { total: 1, status: 'paid', buyer: { name: 'Ada' } } as const
      ${Object.values(MISTAKES)
        .map((keys) => `route({ method: 'GET', path: '/', ${keys} })`)
        .join('\n')}`,
  })
  onTestFinished(remove)
  const messages = (await compile(folder)).errors.match(/error TS.*(\n  .*)*/g).map((text) => text.split('\n'))
  expect(messages).toEqual(
    Object.keys(MISTAKES).map((sentence) => [expect.stringContaining(`"${sentence}"`), expect.any(String)]),
  )
})

const declare = (n) => `route({
  method: 'POST',
  path: '/things${n}/:id',
  params: Type.Object({ id: Type.Integer() }),
  query: Type.Object({ q${n}: Type.Optional(Type.String()) }),
  body: Type.Object({ b${n}: Type.Array(Type.Number()) }),
  ${n % 2 ? 'item' : 'response'}: Type.Object({ id: Type.Integer(), r${n}: Type.String() }),
  ${n % 2 ? 'async *stream({ params }) { yield' : 'async handler({ params }) { return'} { id: params.id, r${n}: '' } },
})`
const use = (n) =>
  `await api.${n % 2 ? 'stream' : 'call'}('POST /things${n}/:id', { params: { id: 1 }, body: { b${n}: [] } })`

// Counted rather than timed, so that a slow machine cannot fail it.
it.each([
  ['@sinclair/typebox', compileWith5],
  ['typebox', compileWith7],
])("200 routes with %s, each called, stay within the compiler's budget", async (library, compile) => {
  const all = [...Array(200).keys()]
  const { folder, remove } = createApp({
    'api.ts': `import { Type } from '${library}'
      import { route } from 'headgate'
      import { createClient } from 'headgate/client'
      import { headgate } from 'headgate/express'
      const routes = [${all.map(declare).join()}]
      headgate({ routes })
      const api = createClient<typeof routes>({ baseUrl: '' })
      ${all.map(use).join('\n')}`,
  })
  onTestFinished(remove)
  const { errors, instantiations } = await compile(folder)
  expect(errors).toBe('')
  expect(instantiations).toBeLessThan(2_000_000)
})

it('an editor reports nothing in a test, which needs no types', () => {
  const host = { ...ts.sys, onUnRecoverableConfigFileDiagnostic: expect.unreachable }
  const { options, fileNames } = ts.getParsedCommandLineOfConfigFile('test/tsconfig.json', {}, host)
  const file = fileNames.find((name) => name.endsWith('support/waiting.ts'))
  const errorsUnder = (settings) => ts.createProgram([file], { ...settings, types: [] }).getSemanticDiagnostics().length
  expect([errorsUnder(options), errorsUnder({ ...options, noCheck: false }) > 0]).toEqual([0, true])
})
