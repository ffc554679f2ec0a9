import { availableParallelism } from 'node:os'
import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

const source = fileURLToPath(new URL('src', import.meta.url))

/** These start a compiler, git or the example. Elsewhere, the quick mode skips each test that needs a program. */
const SLOW = ['test/{docs,example,release,types}/**']

export default defineConfig(({ mode }) => ({
  resolve: {
    alias: [{ find: /^headgate(\/\w+)?$/, replacement: `${source}$1/index.ts` }],
  },
  test: {
    include: ['test/**/*.test.ts'],
    exclude: mode === 'quick' ? SLOW : [],
    globalSetup: './test/support/scratch.ts',
    reporters: ['default', './test/support/totals.ts'],
    // Much of the time goes in waiting for timers and other programs, and much of the rest in loading modules.
    maxWorkers: 2 * availableParallelism() + 1,
    isolate: false,
    execArgv: ['--max-semi-space-size=64'],
    // No test measures time. These only turn a hang into a failure.
    testTimeout: 90_000,
    hookTimeout: 120_000,
  },
}))
