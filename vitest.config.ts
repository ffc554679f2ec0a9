import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

const source = fileURLToPath(new URL('src', import.meta.url))

export default defineConfig({
  resolve: {
    alias: [{ find: /^headgate(\/\w+)?$/, replacement: `${source}$1/index.ts` }],
  },
  test: {
    include: ['test/**/*.test.ts'],
    reporters: ['default', './test/support/totals.ts'],
    // No test measures time. These only turn a hang into a failure.
    testTimeout: 60_000,
    hookTimeout: 120_000,
  },
})
