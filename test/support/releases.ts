import { execFileSync } from 'node:child_process'
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs'
import { createRequire } from 'node:module'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll } from 'vitest'
import { COMPILERS, ROOT } from './programs.js'

/** The commit of each release. What was written against one, or stored by it, must work with today's code. */
export const RELEASES = ['aa11b3a']

/** Builds a release from git history, for the tests of one file. */
export function buildRelease(commit) {
  const folder = mkdtempSync(join(tmpdir(), 'headgate-release-'))
  afterAll(() => rmSync(folder, { recursive: true }))
  const archive = execFileSync('git', ['archive', commit], { cwd: ROOT, maxBuffer: 2 ** 28 })
  execFileSync('tar', ['-x', '-C', folder], { input: archive })
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'))
  execFileSync(process.execPath, [join(ROOT, COMPILERS.at(-1)[1]), '-p', 'tsconfig.build.json'], { cwd: folder })

  // From inside a package, its own name leads to its exports.
  const load = createRequire(join(folder, 'package.json'))
  const entries = Object.keys(load('./package.json').exports)
    .filter((entry) => entry !== './package.json')
    .map((entry) => `headgate${entry.slice(1)}`)
  return { commit, folder, entries, load }
}
