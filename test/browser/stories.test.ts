import { execFile } from 'node:child_process'
import { mkdtemp, readFile, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import path from 'node:path'
import { promisify } from 'node:util'
import type { Locator, Page } from 'playwright-core'
import { preview } from 'vite'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { setUpBrowser } from '../support/browser'

const openPage = setUpBrowser()
let outDir: string
let server: Awaited<ReturnType<typeof preview>>
let origin: string

beforeAll(async () => {
  outDir = await mkdtemp(path.join(tmpdir(), 'rtk-reflex-stories-'))
  const cli = 'node_modules/storybook/dist/bin/dispatcher.js'
  const args = [cli, 'build', '-c', 'storybook', '-o', outDir, '--disable-telemetry', '--quiet']
  // A development build, so that React's and Redux Toolkit's own checks run and can complain.
  const env = { ...process.env, NODE_ENV: 'development' }
  await promisify(execFile)(process.execPath, args, { env })
  server = await preview({
    configFile: false,
    build: { outDir },
    preview: { host: '127.0.0.1', port: 0 },
  })
  origin = new URL(server.resolvedUrls.local[0]).origin
})

afterAll(async () => {
  await server?.close()
  await rm(outDir, { recursive: true, force: true })
})

const poll = (read) => expect.poll(read, { timeout: 60_000, interval: 50 })
const text = (locator: Locator) => poll(() => locator.textContent())
const panel = (page: Page, name: string) => page.getByRole('region', { name, exact: true })
const output = (within: Page | Locator, name: string) => within.getByRole('status', { name })
const lines = (page: Page) => poll(() => page.locator('.log li').allTextContents())
const runs = (within: Page | Locator, lane: string) =>
  poll(() =>
    within
      .getByRole('list', { name: `Runs for ${lane}` })
      .getByRole('listitem')
      .evaluateAll((items) => items.map((item) => item.ariaLabel)),
  )

// Everything is done by keyboard, which shows that it can be.
const press = (page: Page, name: string) =>
  page.getByRole('button', { name, exact: true }).press('Enter')
const toggle = (page: Page, name: string) => page.getByRole('switch', { name }).press('Space')

/** Stops the page's clock, so that a slow machine cannot let a run end between two key presses. */
async function freeze(page: Page) {
  await page.clock.install()
  await page.clock.pauseAt(Date.now() + 3_600_000)
}

const interactions: Record<string, (page: Page) => Promise<void>> = {
  async 'socket--connection-status'(page) {
    const status = output(page, 'Status')
    await text(status).toBe('open')
    await press(page, 'Cut the link')
    await lines(page).toSatisfy((all) => all.filter((line) => /opened/.test(line)).length === 2)
    await toggle(page, 'Outage')
    await text(status).toBe('reconnecting')
    await text(page.getByRole('timer')).toMatch(/^\d+\.\d s$/)
    await text(page.getByRole('timer')).not.toBe(await page.getByRole('timer').textContent())
    await toggle(page, 'Outage')
    await press(page, 'Reconnect now')
    await text(status).toBe('open')
    await press(page, 'Close with 1008')
    await text(status).toBe('failed')
  },

  async 'socket--offline-queue'(page) {
    await text(output(page, 'Status')).toBe('open')
    await toggle(page, 'Outage')
    for (let count = 0; count < 6; count++) await press(page, 'Write a note')
    await text(output(page, 'Queued')).toBe('5 of 5 places taken')
    await toggle(page, 'Outage')
    await text(output(page, 'Queued')).toBe('0 of 5 places taken')
    await lines(page).toEqual([
      'Note 6 not sent: the queue is full',
      ...[5, 4, 3, 2, 1].map((n) => `Note ${n} saved`),
    ])
  },

  async 'socket--reliable-delivery'(page) {
    const [plain, reliable] = [panel(page, 'webSocket()'), panel(page, 'reliable()')]
    const bothOpen = () =>
      poll(() => output(page, 'Status').allTextContents()).toEqual(['open', 'open'])
    await bothOpen()
    await press(page, 'Publish')
    await toggle(page, 'Outage')
    await press(page, 'Publish')
    await press(page, 'Publish')
    await toggle(page, 'Outage')
    await bothOpen()
    await press(page, 'Publish')
    await text(output(reliable, 'Heard')).toBe('4 of 4 heard')
    await poll(() => plain.getByTitle('Missing').allTextContents()).toEqual(['2', '3'])
  },

  async 'socket--cancellable-request'(page) {
    const result = output(page, 'Result')
    await press(page, 'Report 1999')
    await text(result).toBe('rejected: There are no records for 1999')
    await freeze(page)
    await press(page, 'Report 2024')
    await page.clock.runFor(100)
    await lines(page).toEqual(['2024: counting quarter 1'])
    await press(page, 'Cancel')
    await page.clock.runFor(100)
    await page.clock.resume()
    await text(result).toMatch(/^aborted/)
    await lines(page).toEqual(['2024: stopped', '2024: counting quarter 1'])
    await press(page, 'Report 2025')
    await text(result).toBe('3425 orders')
  },

  async 'socket--fast-feed'(page) {
    const rate = async (name: string) =>
      Number(await page.getByRole('figure', { name }).locator('b').textContent())
    // On the page's own clock, the rates do not depend on the machine.
    await page.clock.install()
    await page.reload()
    await page.getByRole('term').first().waitFor()
    await page.clock.pauseAt((await page.evaluate(() => Date.now())) + 30_000)
    const later = (name) => poll(() => page.clock.runFor(500).then(() => rate(name)))
    await later('actions').toBeGreaterThan(300)
    await later('renders').toBeGreaterThan(20)
    await toggle(page, 'Coalesce')
    await page.clock.runFor(1000)
    for (const name of ['actions', 'renders']) await later(name).toSatisfy((n) => n > 0 && n < 10)
    await toggle(page, 'Live')
    await later('actions').toBe(0)
  },

  async 'shared-state--synced-slice'(page) {
    const [ada, bob] = [panel(page, 'Ada'), panel(page, 'Bob')]
    const seat = (within, name) => within.getByRole('button', { name })
    const both = (name) => poll(() => output(page, name).allTextContents())
    const slider = page.getByRole('slider', { name: 'Latency' })
    await both('Status').toEqual(['live', 'live'])
    await slider.press('End')
    await freeze(page)
    await seat(ada, 'A1').press('Enter')
    await page.clock.runFor(100)
    await seat(bob, 'A1').press('Enter')
    await seat(bob, 'A2').press('Enter')
    // Longer than a round trip took before the slider was moved.
    await page.clock.runFor(2000)
    await both('Pending').toEqual(['1 pending', '2 pending'])
    await poll(() => seat(page, 'A1').allTextContents()).toEqual(['A1 Ada', 'A1 Bob'])
    await slider.press('Home')
    await page.clock.resume()
    await text(bob.getByRole('alert')).toBe('Refused: Ada has seat A1')
    await poll(() => seat(page, /A[12]/).allTextContents()).toEqual(
      [ada, bob].flatMap(() => ['A1 Ada', 'A2 Bob']),
    )

    await toggle(page, 'Outage')
    await both('Status').toEqual(['stale', 'stale'])
    await seat(ada, 'A1').press('Enter')
    await poll(() => seat(page, 'A1').allTextContents()).toEqual(['A1 free', 'A1 Ada'])
    await toggle(page, 'Outage')
    await text(seat(bob, 'A1')).toBe('A1 free')
    await both('Pending').toEqual(['0 pending', '0 pending'])
  },

  async 'shared-state--presence'(page) {
    const [ada, bob] = [panel(page, 'Ada'), panel(page, 'Bob')]
    const canvas = ada.getByRole('application')
    const both = (name) => poll(() => output(page, name).allTextContents())
    const seenByBob = () =>
      poll(() => bob.getByText('Ada').evaluate(({ style }) => [style.left, style.top]))
    await both('Count').toEqual(['2 here', '2 here'])
    await canvas.press('ArrowRight')
    await seenByBob().toEqual(['30%', '40%'])
    await canvas.hover()
    await seenByBob().toEqual(['50%', '50%'])

    await toggle(page, 'Outage')
    await both('Status').toEqual(['stale', 'stale'])
    await canvas.press('ArrowUp')
    await seenByBob().toEqual(['50%', '50%'])
    await toggle(page, 'Outage')
    await seenByBob().toEqual(['50%', '40%'])
    await both('Status').toEqual(['live', 'live'])
    await ada.getByRole('switch').press('Space')
    await both('Count').toEqual(['0 here', '1 here'])
  },

  async 'shared-state--live-query'(page) {
    const [status, fetch] = [output(page, 'Status'), output(page, 'Fetch')]
    const totals = () =>
      poll(() => panel(page, 'The app’s cache entry').getByRole('definition').allTextContents())
    await text(status).toBe('live')
    await freeze(page)
    await press(page, 'Refetch')
    await page.clock.runFor(100)
    await press(page, 'Sell tea')
    await page.clock.runFor(100)
    await text(fetch).toBe('Fetching…')
    await page.clock.resume()
    await text(fetch).toBe('')
    await totals().toEqual(['1', '0', '0'])
    await toggle(page, 'Outage')
    await text(status).toBe('stale')
    for (let count = 0; count < 5; count++) await press(page, 'Sell cake')
    await toggle(page, 'Outage')
    await totals().toEqual(['1', '0', '5'])
    await text(status).toBe('live')
  },

  async 'reactions--when'(page) {
    await freeze(page)
    await toggle(page, 'On screen')
    await runs(page, 'A17').toEqual(['poll running'])
    await page.clock.runFor(1500)
    await press(page, 'B42')
    await runs(page, 'A17').toEqual(['poll cancelled'])
    await runs(page, 'B42').toEqual(['poll running'])
    await toggle(page, 'On screen')
    await page.clock.runFor(3000)
    await runs(page, 'B42').toEqual(['poll cancelled'])
    await lines(page).toEqual(['Order B42, poll 1', 'Order A17, poll 2', 'Order A17, poll 1'])
  },

  async 'reactions--for-each'(page) {
    await freeze(page)
    await toggle(page, 'Attic')
    await toggle(page, 'Garden')
    await page.clock.runFor(1100)
    await toggle(page, 'Attic')
    await page.clock.runFor(1000)
    await runs(page, 'Attic').toEqual(['follow cancelled'])
    await runs(page, 'Garden').toEqual(['follow running'])
    await poll(() => page.getByRole('definition').allTextContents()).toEqual(['4', '0', '8'])
  },

  async 'reactions--keyed-concurrency'(page) {
    await freeze(page)
    for (const file of ['a.txt', 'b.txt', 'a.txt']) await press(page, `Edit ${file}`)
    await page.clock.runFor(100)
    const expected = {
      every: ['v1 running', 'v2 running'],
      latest: ['v1 cancelled', 'v2 running'],
      leading: ['v1 running'],
      queue: ['v1 running'],
    }
    for (const [policy, labels] of Object.entries(expected)) {
      await runs(panel(page, policy), 'a.txt').toEqual(labels)
      await runs(panel(page, policy), 'b.txt').toEqual(['v1 running'])
    }
    await page.clock.runFor(4000)
    await runs(panel(page, 'queue'), 'a.txt').toEqual(['v1 finished', 'v2 finished'])
    await runs(panel(page, 'leading'), 'a.txt').toEqual(['v1 finished'])
  },

  async 'auth--login-and-guards'(page) {
    const [members, admins] = [panel(page, 'For members'), panel(page, 'For admins')]
    async function logIn(name: string, password: string) {
      await page.getByRole('textbox', { name: 'Name' }).fill(name)
      await page.getByRole('textbox', { name: 'Password' }).fill(password)
      await page.keyboard.press('Enter')
    }
    await logIn('bob', 'wrong')
    await text(page.getByRole('alert')).toBe('Wrong name or password')
    await text(members).toContain('Locked')
    await logIn('bob', 'reflex')
    await text(members).toContain('Welcome, Bob')
    await text(admins).toContain('Locked')
    await press(page, 'Log out')
    await logIn('ada', 'reflex')
    await text(admins).toContain('All systems')
    await Promise.all([page.waitForEvent('load'), press(page, 'Reload the page')])
    await text(members).toContain('Welcome, Ada')
  },
}

/** Opens a page on which a request to any other origin, or any real WebSocket, counts as an error. */
async function visit(address: string, viewport: { width: number; height: number }) {
  const { page, errors } = await openPage({ viewport })
  await page.route(
    (url) => url.origin !== origin,
    (route) => {
      errors.push(`Requested ${route.request().url()}`)
      return route.abort()
    },
  )
  page.on('websocket', (socket) => errors.push(`Opened ${socket.url()}`))
  await page.goto(origin + address)
  return { page, errors }
}

test('every story in the index has an interaction test', async () => {
  const { entries } = JSON.parse(await readFile(path.join(outDir, 'index.json'), 'utf8'))
  expect(Object.keys(entries).sort()).toEqual(Object.keys(interactions).sort())
})

test.each(Object.keys(interactions))('%s works on a phone, and shows its code', async (id) => {
  const { page, errors } = await visit(`/iframe.html?id=${id}`, { width: 360, height: 740 })
  await text(page.getByRole('group', { name: 'Source of store.ts' })).toContain("from 'rtk-reflex'")
  await interactions[id](page)
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360)
  expect(errors).toEqual([])
})

test('the code on show is the file itself', async () => {
  const { page } = await visit('/iframe.html?id=socket--offline-queue', {
    width: 1280,
    height: 800,
  })
  await press(page, 'Queue.tsx')
  const source = await readFile('storybook/stories/queue/Queue.tsx', 'utf8')
  await text(page.getByRole('group', { name: 'Source of Queue.tsx' })).toBe(source)
})

test('a story starts afresh when the sidebar leads back to it', async () => {
  const { page, errors } = await visit('/', { width: 1280, height: 800 })
  const story = page.frameLocator('#storybook-preview-iframe')
  const status = story.getByRole('status', { name: 'Status' })
  await text(status).toBe('open')
  await story.getByRole('button', { name: 'Close with 1008' }).click()
  await text(status).toBe('failed')
  await page.getByRole('link', { name: 'Fast Feed' }).click()
  await story.getByRole('term').first().waitFor()
  await page.getByRole('link', { name: 'Connection Status' }).click()
  await text(status).toBe('open')
  expect(errors).toEqual([])
})
