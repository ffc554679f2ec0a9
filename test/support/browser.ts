import { build } from 'esbuild'
import { afterAll, beforeAll } from 'vitest'
import { findProgram, ROOT } from './programs.js'

export const executablePath = findProgram('chromium')
export const firefoxPath = findProgram('firefox-esr')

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

/** Starts the system's Firefox. Playwright drives only a build of its own. */
export async function launchFirefox() {
  const { launch: start } = await import('puppeteer-core')
  return start({ browser: 'firefox', executablePath: firefoxPath, extraPrefsFirefox: { 'network.proxy.type': 0 } })
}

/** A script that puts what `contents` exports on a global. */
export async function forPage(contents, globalName) {
  const { outputFiles } = await build({ stdin: { contents, resolveDir: ROOT }, bundle: true, globalName, write: false })
  return outputFiles[0].text
}

export async function withClient(page) {
  await page.addScriptTag({ content: await forPage("export * from './src/client/index.ts'", 'headgate') })
  return page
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
