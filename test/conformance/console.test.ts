import { expect, it } from 'vitest'
import { bundled, run } from '../support/programs.js'
import { adapters } from '../support/serve.js'

const app = bundled('test/support/unlogged.ts')

it.each(adapters)(
  'an app on $name with no logger sees a failure on its console, and nothing else',
  async ({ name }) => {
    const { stdout } = await run(process.execPath, [app, name])
    expect(JSON.parse(stdout)).toMatchObject({ level: 50, name: 'headgate', err: { type: 'SyntaxError' } })
  },
)
