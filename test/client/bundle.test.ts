import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'
import { expect, it } from 'vitest'

it('the client bundles for a browser, with no Node module, in under 7 kB', async () => {
  const { outputFiles } = await build({
    entryPoints: ['src/client/index.ts'],
    bundle: true,
    minify: true,
    format: 'esm',
    platform: 'browser',
    write: false,
  })
  expect(outputFiles[0].text).not.toMatch(/\b(Buffer|process)\b/)
  expect(gzipSync(outputFiles[0].contents).length).toBeLessThan(7000)
})
