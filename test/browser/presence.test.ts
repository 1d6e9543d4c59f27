import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { build } from 'vite'
import { afterAll, expect, onTestFinished, test } from 'vitest'
import { sourceAliases } from '../../scripts/entries.js'
import { allSee, gather, servedRoom } from '../presence/setup'
import { until } from '../server/setup'
import { setUpBrowser } from '../support/browser'

const openPage = setUpBrowser()
const PATIENT = { timeout: 60_000, interval: 25 }

const input = fileURLToPath(new URL('presencePage.ts', import.meta.url))
const { output } = (await build({
  configFile: false,
  logLevel: 'silent',
  resolve: { alias: sourceAliases },
  build: { write: false, rollupOptions: { input } },
})) as { output: { code?: string }[] }
const site = createServer(({ url }, response) => {
  const isScript = url === '/page.js'
  response.setHeader('content-type', isScript ? 'text/javascript' : 'text/html')
  if (isScript) response.end(output[0].code)
  else response.end(url === '/elsewhere' ? '' : '<script type="module" src="/page.js"></script>')
})
await once(site.listen(0, '127.0.0.1'), 'listening')
afterAll(() => void site.close().closeAllConnections())
const origin = `http://127.0.0.1:${(site.address() as AddressInfo).port}`
const addressOf = (url: string) => `${origin}/?${new URLSearchParams({ url, name: 'ann' })}`

test.each([
  ['closed', (page) => page.close()],
  ['left for another', (page) => page.goto(`${origin}/elsewhere`)],
])('the member of a page that is %s goes without its grace', async (_, leave) => {
  const { url } = await servedRoom({ grace: 600_000 }, { origins: [origin] })
  const [bob] = await gather({ bob: url })
  const { page, errors } = await openPage()
  await page.goto(addressOf(url))
  await expect.poll(() => page.title(), PATIENT).toBe('ann,bob')
  await allSee([bob], 'ann,bob')
  await leave(page)
  await allSee([bob], 'bob')
  expect(errors).toEqual([])
})

/** A page that Playwright leaves alone. It keeps its own in the foreground, where none can be frozen. */
async function openUnmanaged(url: string) {
  const { page } = await openPage()
  const browser = await page.context().browser().newBrowserCDPSession()
  const { targetId } = await browser.send('Target.createTarget', { url, newWindow: true })
  onTestFinished(async () => void (await browser.send('Target.closeTarget', { targetId })))
  const { sessionId } = await browser.send('Target.attachToTarget', { targetId })
  const answers = []
  browser.on('Target.receivedMessageFromTarget', ({ message }) => answers.push(JSON.parse(message)))
  let lastId = 0
  async function send(method: string, params: object) {
    const id = ++lastId
    const message = JSON.stringify({ id, method, params })
    await browser.send('Target.sendMessageToTarget', { sessionId, message })
    return (await until(() => answers.find((answer) => answer.id === id))).result
  }
  return {
    setState: (state: string) => send('Page.setWebLifecycleState', { state }),
    read: async (expression: string) =>
      (await send('Runtime.evaluate', { expression, returnByValue: true }))?.result.value,
  }
}

test('a frozen page stays, and catches up when it thaws', async () => {
  const idleTimeout = 2000
  const { url } = await servedRoom({ grace: 0 }, { origins: [origin], limits: { idleTimeout } })
  const [bob, cy] = await gather({ bob: url, cy: url })
  const page = await openUnmanaged(addressOf(url))
  const title = () => page.read('document.title')
  await expect.poll(title, PATIENT).toBe('ann,bob,cy')
  await allSee([bob], 'ann,bob,cy')

  await page.setState('frozen')
  cy.leave()
  await sleep(3 * idleTimeout)
  expect(bob.lists).toEqual(['bob,cy', 'ann,bob,cy', 'ann,bob'])
  // It has run no code.
  expect(await title()).toBe('ann,bob,cy')
  await page.setState('active')
  await expect.poll(title, PATIENT).toBe('ann,bob')
})
