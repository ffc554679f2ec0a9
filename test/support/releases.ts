import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, mkdtempSync, readdirSync, renameSync, symlinkSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { describe, expect, inject, it } from 'vitest'
import { filesOf, readPage } from './docs.js'
import { ROOT, TSC } from './programs.js'

/** The commit of each release. What was written against one, or stored by it, must work with today's code. */
const COMMITS = ['aa11b3a', 'a5d1060', '875f714']

/** A shallow clone or an archive has no releases to build. Their tests are then skipped, except in CI. */
function findHistory() {
  const has = (commit) => spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: ROOT }).status === 0
  if (COMMITS.every(has)) return true
  const reason = 'this copy has no git history to build them from; run `git fetch --unshallow`'
  if (process.env.CI) throw new Error(`CI may not skip the tests of earlier releases, but ${reason}`)
  console.warn(`Skipping the tests of earlier releases: ${reason}`)
  return false
}

export const hasHistory = findHistory()

const declarePlaceholder = () => it('needs the git history', () => expect(hasHistory).toBe(true))

/** Declares tests for each release from `since` on. `declare` is given the release, built. */
export function describeReleases(name, declare, since = COMMITS[0]) {
  for (const commit of COMMITS.slice(COMMITS.indexOf(since))) {
    describe.skipIf(!hasHistory)(`${name} ${commit}`, () => {
      // Vitest collects the tests of a suite that it skips, and with no release there would be none to show as skipped.
      const collect = hasHistory ? () => declare(buildRelease(commit)) : declarePlaceholder
      collect()
    })
  }
}

/** Builds a release from git history, unless another file of this run has. */
export function buildRelease(commit) {
  const folder = join(inject('scratch'), `release-${commit}`)
  if (!existsSync(folder)) {
    const own = mkdtempSync(`${folder}-`)
    const archive = execFileSync('git', ['archive', commit], { cwd: ROOT, maxBuffer: 2 ** 28 })
    execFileSync('tar', ['-x', '-C', own], { input: archive })
    symlinkSync(join(ROOT, 'node_modules'), join(own, 'node_modules'))
    execFileSync(process.execPath, [TSC, '-p', 'tsconfig.build.json', '--noCheck'], { cwd: own })
    try {
      renameSync(own, folder)
    } catch (error) {
      // Another file has finished first.
      if (error.code !== 'ENOTEMPTY') throw error
    }
  }

  // From inside a package, its own name leads to its exports.
  const load = createRequire(join(folder, 'package.json'))
  const entries = Object.keys(load('./package.json').exports)
    .filter((entry) => entry !== './package.json')
    .map((entry) => `headgate${entry.slice(1)}`)
  return { commit, folder, entries, load }
}

/** The release's own type tests, its example, and the code in its docs. */
export function programsOf({ folder }) {
  const listed = (directory, pattern) =>
    readdirSync(join(folder, directory), { recursive: directory === 'docs' })
      .filter((name) => pattern.test(name))
      .map((name) => `${directory}/${name}`)
  const sources = [...listed('test/types', /\.test-d\.c?ts$/), ...listed('examples/server', /\.ts$/)]
  const blocks = ['README.md', ...listed('docs', /\.md$/)].flatMap((page) =>
    Object.entries(filesOf(page, folder)).map(([name, code]) => [`${page}/${name}`, code]),
  )
  return Object.fromEntries([...sources.map((path) => [path, readPage(path, folder)]), ...blocks])
}
