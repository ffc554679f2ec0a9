import { execFile, spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { basename, delimiter, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { buildSync } from 'esbuild'
import { Journal } from './waiting.js'

export { freePort } from './free-port.js'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))

/** The path of a program that a test needs. Where it is missing the test is skipped, except in CI. */
export function findProgram(name, otherFolders = []) {
  if (process.env.MODE === 'quick') return undefined
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin', ...otherFolders]
  const path = folders.map((folder) => join(folder, name)).find(existsSync)
  return path ?? missing(name)
}

/** A Python that has these modules: the one that `PYTHON` names, or else `python3`. */
export function findPython(...modules) {
  if (process.env.MODE === 'quick') return undefined
  const python = process.env.PYTHON ?? 'python3'
  const hasAll = spawnSync(python, ['-c', `import ${modules.join()}`]).status === 0
  return hasAll ? python : missing(`Python with ${modules.join(' and ')}`)
}

function missing(name) {
  if (process.env.CI) throw new Error(`${name} is not installed, and CI may not skip its tests`)
  console.warn(`Skipping the tests that need ${name}, which is not installed`)
  return undefined
}

/** Runs a program to its end. */
export function run(program, args, options = {}) {
  return new Promise((resolve) => {
    execFile(program, args, { cwd: ROOT, maxBuffer: 2 ** 28, ...options }, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    )
  })
}

/** Starts a program, and keeps the lines that it prints. */
export function start(program, args, { env = {}, cwd = ROOT } = {}) {
  const stdio = ['ignore', 'pipe', 'pipe']
  const child = spawn(program, args, { cwd, env: { ...process.env, ...env }, stdio })
  const lines = new Journal()
  for (const stream of [child.stdout, child.stderr]) {
    let rest = ''
    stream.setEncoding('utf8').on('data', (text) => {
      const parts = (rest + text).split('\n')
      rest = parts.pop()
      for (const line of parts) lines.add(line)
    })
  }
  const exited = once(child, 'close').then(([code, signal]) => code ?? signal)
  const died = async () => Promise.reject(new Error(`Exited with ${await exited}:\n${lines.all.join('\n')}`))
  return {
    lines,
    exited,
    /** Resolves to the match in the first line that has one. */
    printed: async (pattern) => pattern.exec(await Promise.race([lines.find((line) => pattern.test(line)), died()])),
    signal: (signal) => child.kill(signal),
    stop: (signal = 'SIGKILL') => (child.kill(signal), exited),
  }
}

/** Bundles a script of the tests, which then starts in a third of the time that it takes under tsx. */
export function bundled(entry, options = {}) {
  const { outfile = join(ROOT, 'node_modules/.cache/headgate', `${process.pid}-${basename(entry, '.ts')}.mjs`) } =
    options
  buildSync({
    entryPoints: [entry],
    outfile,
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    // As docs/guides/production.md has it.
    banner: {
      js: "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);",
    },
    ...options,
  })
  return outfile
}

export const TSC = join(ROOT, 'node_modules/typescript7/bin/tsc')
