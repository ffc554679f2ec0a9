import { findProgram } from './programs.js'

export const executablePath = findProgram('chromium')

/** Starts the system's Chromium, with its own use of the network turned off. */
export async function launch() {
  const { chromium } = await import('playwright-core')
  const quiet = [
    '--disable-quic',
    '--no-first-run',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
  ]
  // Under the C locale it cannot save a file whose name is not ASCII.
  const env = { ...process.env, LC_ALL: 'C.UTF-8' }
  return chromium.launch({ executablePath, env, args: ['--disable-gpu', '--no-proxy-server', ...quiet] })
}
