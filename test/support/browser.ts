import { afterAll, beforeAll } from 'vitest'
import { findProgram } from './programs.js'

export const executablePath = findProgram('chromium')

/** Starts the system's Chromium, with its own use of the network turned off. */
async function launch() {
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

/** One page for all the tests of a file or a suite, since to open one costs more than most tests do. */
export function sharedTab() {
  const tab = {}
  let browser
  beforeAll(async () => {
    if (!executablePath) return
    browser = await launch()
    tab.page = await browser.newPage()
  })
  afterAll(() => browser?.close())
  return tab
}
