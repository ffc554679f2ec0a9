import { expect, it } from 'vitest'
import { COMPILERS, run } from '../support/programs.js'

// The files beside this one import the built package, so they check the declarations that users get.
it.each(COMPILERS)('the type tests hold under %s', async (_name, tsc) => {
  expect(await run(process.execPath, [tsc, '-p', 'test/types'])).toMatchObject({ code: 0, stdout: '' })
})
