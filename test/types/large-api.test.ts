import { expect, it, onTestFinished } from 'vitest'
import { createApp } from '../support/docs.js'
import { COMPILERS, run } from '../support/programs.js'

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
it.each(['@sinclair/typebox', 'typebox'])(
  "200 routes with %s, each called, stay within the compiler's budget",
  async (library) => {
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
    const { code, stdout } = await run(process.execPath, [COMPILERS[0][1], '-p', folder, '--extendedDiagnostics'])
    expect(code).toBe(0)
    expect(Number(/Instantiations:\s+(\d+)/.exec(stdout)[1])).toBeLessThan(2_000_000)
  },
)
