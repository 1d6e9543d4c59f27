import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync } from 'node:fs'
import path from 'node:path'
import { stripVTControlCharacters } from 'node:util'
import { expect, onTestFinished, test } from 'vitest'
import { setUpBrowser } from '../support/browser'
import { freePort } from '../support/redisServer'
import { install, manifest, pinned, tarball } from './consumer'
import { steps, writeStep } from './guideSteps'
import { run } from './run'

const PATIENCE = 400_000
const openPage = setUpBrowser()
const soon = (read) => expect.poll(read, { timeout: 60_000, interval: 50 })
const press = (page, name) => page.getByRole('button', { name }).first().click()
const textOf = (page) => soon(() => page.locator('body').innerText())
const itemsOf = async (page) =>
  (await page.getByRole('listitem').allInnerTexts()).map((text) => text.replace(' Bought', ''))

async function add(page, name) {
  await page.getByLabel('Item').fill(name)
  await press(page, 'Add')
}

/** Runs an `npm` line, with the packed package and the checkout's versions of the others. */
function runNpm(folder, line) {
  const [, command, ...args] = line.split(' ')
  if (command !== 'install') return run(folder, 'npm', command, ...args)
  const resolve = (arg) =>
    arg === manifest.name ? tarball : arg.startsWith('-') ? arg : pinned(arg)
  return install(folder, ...args.flatMap(resolve))
}

/** Starts an `npx` line, and waits until it prints `ready`. */
async function start(folder, line, ready) {
  const [, program, ...args] = line.split(' ')
  const child = spawn(process.execPath, [`node_modules/.bin/${program}`, ...args], {
    cwd: folder,
    env: { ...process.env, NODE_ENV: undefined },
    timeout: PATIENCE,
  })
  const exited = once(child, 'exit')
  let output = ''
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text))
  const running = {
    output: () => stripVTControlCharacters(output),
    async stop() {
      child.kill('SIGINT')
      await exited
    },
  }
  onTestFinished(running.stop)
  await soon(running.output).toMatch(ready)
  return running
}

test('each step of the guide does what it says', { timeout: PATIENCE }, async () => {
  expect(steps).toHaveLength(6)
  const folder = mkdtempSync(path.join(tarball, '../guide-'))
  const port = await freePort()
  const opened = []
  let vite, server, ada, bob

  async function follow(step) {
    writeStep(folder, steps[step], port)
    await run(folder, 'npx', 'tsc')
  }
  async function openWindow() {
    opened.push(await openPage())
    const { page } = opened.at(-1)
    await page.goto(/http:\S+/.exec(vite.output())[0])
    return page
  }
  // A Vite that is left running reloads the pages at moments that a test cannot foresee.
  async function followAfresh(step) {
    for (const { page } of opened) await page.close()
    await vite?.stop()
    await follow(step)
    vite = await start(folder, `${steps[1].commands[0]} --force`, /http:\S+\n/)
    ada = await openWindow()
  }
  async function restartServer() {
    await server?.stop()
    server = await start(folder, steps[3].commands[0], 'Listening')
  }

  for (const line of steps[0].commands) await runNpm(folder, line)
  writeStep(folder, steps[0], port)

  // A reaction
  await followAfresh(1)
  await ada.clock.install({ time: 0 })
  await ada.clock.pauseAt(3_600_000)
  await press(ada, 'Announce')
  await ada.clock.runFor(4999)
  expect(await ada.title()).toBe('Off to the shop!')
  await ada.clock.runFor(1)
  await soon(() => ada.title()).toBe('Shopping')
  await press(ada, 'Announce')
  expect(await ada.title()).toBe('Off to the shop!')
  await press(ada, 'Dismiss')
  expect(await ada.title()).toBe('Shopping')

  // A socket
  await followAfresh(2)
  await textOf(ada).toContain('Offline, 0 waiting')
  await press(ada, 'Announce')
  await textOf(ada).toContain('Offline, 1 waiting')

  // The server
  await follow(3)
  await restartServer()
  await textOf(ada).toContain('Online')
  await soon(server.output).toBe('Listening\nNotice: Off to the shop!\n')
  bob = await openWindow()
  await textOf(bob).toContain('Online')
  await Promise.all([
    ...[ada, bob].map((page) => page.waitForFunction(() => document.title === 'Off to the shop!')),
    press(ada, 'Announce'),
  ])

  // A synced slice
  await followAfresh(4)
  await restartServer()
  bob = await openWindow()
  await add(ada, 'Milk')
  await soon(() => itemsOf(bob)).toEqual(['Milk'])
  await add(ada, 'x'.repeat(41))
  await textOf(ada).toMatch(/Not added: .*name/)
  expect(await itemsOf(ada)).toEqual(['Milk'])

  await server.stop()
  for (const page of [ada, bob]) await textOf(page).toContain('Offline')
  await add(ada, 'Tea')
  await add(bob, 'Rice')
  await textOf(bob).toContain('1 not saved yet')
  expect(await itemsOf(bob)).toEqual(['Milk', 'Rice'])
  await restartServer()
  for (const page of [ada, bob]) {
    await soon(async () => (await itemsOf(page)).sort()).toEqual(['Milk', 'Rice', 'Tea'])
  }
  await textOf(bob).toContain('All saved')
  const agreed = await itemsOf(bob)
  await soon(() => itemsOf(ada)).toEqual(agreed)
  await bob.reload()
  await soon(() => itemsOf(bob)).toEqual(agreed)
  await press(bob, 'Bought')
  await soon(() => itemsOf(ada)).toEqual(agreed.slice(1))

  // Presence
  await followAfresh(5)
  await restartServer()
  bob = await openWindow()
  for (const page of [ada, bob]) await textOf(page).toContain('2 here')
  await bob.getByLabel('Item').fill('Bre')
  await textOf(ada).toContain('Someone is typing: Bre')
  await bob.close()
  await textOf(ada).toContain('1 here')

  expect(server.output()).toBe('Listening\n')
  const isExpected = (error) => /WebSocket connection to .* failed|favicon/.test(error)
  expect(opened.flatMap(({ errors }) => errors).filter((error) => !isExpected(error))).toEqual([])
})
