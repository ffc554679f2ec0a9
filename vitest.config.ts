import { availableParallelism } from 'node:os'
import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'
import LongestFirst from './test/support/sequencer.js'

const SOURCE = fileURLToPath(new URL('src', import.meta.url))
const DIST = fileURLToPath(new URL('dist', import.meta.url))

/** `npm test` runs what it has just built, which Node loads faster than Vitest does the source. */
const aliasTo = (folder: string, extension: string) => [
  { find: /^headgate(\/\w+)?$/, replacement: `${folder}$1/index.${extension}` },
]

/** All of these need a compiler, git, a server or a browser. Elsewhere, the quick mode skips each test that needs a program. */
const SLOW = [
  'test/{docs,example,package,release,types}/**',
  'test/connections/{browser,firefox,nginx}.test.ts',
  'test/contract/traces.test.ts',
  'test/exports/{libreoffice,postgres,typeorm}.test.ts',
  'test/imports/browser-form.test.ts',
  'test/workbooks/neighbours.test.ts',
  'test/overload/model.test.ts',
  'test/feeds/{failover,model,redis}.test.ts',
  'test/resume/{instances,redis,redis-cluster,redis-deadline,redis-full,memory-size,when-running}.test.ts',
]

export default defineConfig(({ mode }) => ({
  resolve: { alias: mode === 'built' ? aliasTo(DIST, 'js') : aliasTo(SOURCE, 'ts') },
  test: {
    include: ['test/**/*.test.ts'],
    // The apps have runners of their own, which .ci/try-apps starts.
    exclude: ['test/apps/**', ...(mode === 'quick' ? SLOW : [])],
    globalSetup: './test/support/scratch.ts',
    reporters: ['default', './test/support/totals.ts'],
    // Much of the time goes in waiting for timers and other programs, and much of the rest in loading modules.
    maxWorkers: 2 * availableParallelism() + 1,
    isolate: false,
    sequence: { sequencer: LongestFirst },
    server: { deps: { external: [/(?<!node_modules\/.*)\/dist\//, /\.cjs$/] } },
    // A worker is short-lived, and with V8's default heap it spends much of its time collecting garbage.
    execArgv: ['--max-semi-space-size=64', '--initial-old-space-size=512'],
    // No test measures time. These only turn a hang into a failure.
    testTimeout: 90_000,
    hookTimeout: 120_000,
    // Real servers on a busy machine fail now and then by themselves. The last lines name each test that needed this.
    retry: process.env.CI ? 1 : 0,
  },
}))
