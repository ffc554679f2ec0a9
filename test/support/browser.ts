import { chromium } from 'playwright-core'
import { findProgram } from './programs.js'

export const executablePath = findProgram('chromium')

/** Starts the system's Chromium, with its own use of the network turned off. */
export function launch() {
  const quiet = [
    '--disable-quic',
    '--no-first-run',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
  ]
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--no-proxy-server', ...quiet] })
}
