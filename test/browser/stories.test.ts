import { execFile } from 'node:child_process'
import { mkdtemp, readFile, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import path from 'node:path'
import { promisify } from 'node:util'
import { preview } from 'vite'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { setUpBrowser } from '../support/browser'
import { authStories } from './stories/auth'
import { press, text } from './stories/controls'
import { reactionsStories } from './stories/reactions'
import { sharedStateStories } from './stories/sharedState'
import { socketStories } from './stories/socket'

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

// One test file runs them all, so that Storybook is built once.
const interactions = {
  ...socketStories,
  ...sharedStateStories,
  ...reactionsStories,
  ...authStories,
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
