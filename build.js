// Builds dist/ as ESM, and dist/cjs/ as CommonJS. Node loads a few large files far faster than many small ones, so each
// folder of src/ becomes one file. Nothing is minified or renamed, so that a stack trace can be read.
import { execFileSync } from 'node:child_process'
import { cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { basename, isAbsolute } from 'node:path'
import { rolldown } from 'rolldown'

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'))
const entries = Object.keys(exports)
  .filter((entry) => entry !== './package.json')
  .map((entry) => `${entry}/index`.slice(2))

/** By the paths in src/ that each has; the first match wins. A bundler drops a whole part that an app does not use. */
const PARTS = {
  // All that the client imports. It must load in a browser.
  portable: /^core\/(copies|deadline|values|formats\/markers|errors\/(http-error|kinds|status|retry-after))\./,
  core: /^core\//,
  // Only `upload()` and `readRows()` lead to these.
  upload: /^(upload|tables\/(read|csv-in))\//,
  tables: /^tables\//,
  stores: /^stores\//,
  resume: /^resume\//,
  dialects: /^dialects\//,
  topics: /^topics\//,
  limiter: /^limiter\/(?!errors)/,
  assembly: /^(assembly\/|limiter\/errors)/,
  openapi: /^openapi\/(?!index)/,
}

function partOf(file) {
  const path = file.replaceAll('\\', '/').slice(`${process.cwd()}/src/`.length)
  return Object.keys(PARTS).find((part) => PARTS[part].test(path))
}

/** These load a package on demand, which they can only while they stay CommonJS. */
const loaders = readdirSync('src', { recursive: true, encoding: 'utf8' }).filter((path) => path.endsWith('.cjs'))
const keepLoaders = {
  name: 'keep-loaders',
  resolveId: (id) => (id.endsWith('.cjs') ? { id: `./${basename(id)}`, external: 'absolute' } : null),
}

rmSync('dist', { recursive: true, force: true })
execFileSync(process.execPath, ['node_modules/typescript7/bin/tsc', '-p', 'tsconfig.build.json'], { stdio: 'inherit' })
for (const path of readdirSync('dist', { recursive: true, encoding: 'utf8' })) {
  if (statSync(`dist/${path}`).isFile()) cpSync(`dist/${path}`, `dist/cjs/${path}`)
}
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs", "sideEffects": false }\n')

const bundle = await rolldown({
  input: Object.fromEntries(entries.map((entry) => [entry, `src/${entry}.ts`])),
  external: (id) => !id.startsWith('.') && !isAbsolute(id) && !id.startsWith('src/'),
  plugins: [keepLoaders],
  platform: 'node',
  preserveEntrySignatures: 'allow-extension',
  transform: { target: 'node20.19' },
})
for (const [format, dir] of Object.entries({ esm: 'dist', cjs: 'dist/cjs' })) {
  await bundle.write({
    format,
    dir,
    entryFileNames: '[name].js',
    chunkFileNames: 'parts/[name].js',
    strict: format === 'cjs',
    minifyInternalExports: false,
    codeSplitting: { includeDependenciesRecursively: false, groups: [{ name: partOf, debugName: 'parts' }] },
  })
  for (const path of loaders) cpSync(`src/${path}`, `${dir}/parts/${basename(path)}`)
}
