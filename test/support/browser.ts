import { type Browser, type BrowserContextOptions, chromium } from 'playwright-core'
import { afterAll, beforeAll, onTestFinished } from 'vitest'
import { findProgram } from './findProgram'

/** These keep Chromium from calling out on its own account. */
const FLAGS = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
  '--no-first-run',
]

const launchBrowser = () =>
  chromium.launch({ executablePath: findProgram('chromium', 'CHROMIUM'), args: FLAGS })

/**
 * Runs headless Chromium for the length of a test file. The function that it returns opens a page with
 * storage of its own, which closes with the test. Console errors and uncaught errors gather in `errors`.
 */
export function setUpBrowser() {
  let browser: Browser
  beforeAll(async () => void (browser = await launchBrowser()))
  afterAll(() => browser?.close())

  return async function openPage(options: BrowserContextOptions = {}) {
    const context = await browser.newContext(options)
    onTestFinished(() => context.close())
    const page = await context.newPage()
    page.setDefaultTimeout(60_000)
    const errors: string[] = []
    page.on('console', (message) => {
      if (message.type() === 'error') errors.push(`${message.text()} (${message.location().url})`)
    })
    page.on('pageerror', (error) => errors.push(error.stack ?? error.message))
    return { page, errors }
  }
}
