import { expect } from 'vitest'
import { PASSWORD } from '../example/app'
import { setUpBrowser } from '../support/browser'

export const eventually = (read) => expect.poll(read, { timeout: 60_000, interval: 25 })

/** Chromium itself logs each attempt to reach a server that is down, and a page cannot stop it. */
export const exceptFailedAttempts = (errors) =>
  errors.filter((error) => !/^WebSocket connection to '[^']*\/socket' failed/.test(error))

/** Gives the function that opens the chat in a page, and signs up there if it gets a name. */
export function setUpChat() {
  const openPage = setUpBrowser()

  return async function openChat(url, name = undefined, options = undefined) {
    const { page, errors } = await openPage(options)
    const frames = { sent: [], received: [] }
    const addresses = []
    let loads = 0
    page.on('request', (request) => addresses.push(request.url()))
    page.on('load', () => loads++)
    page.on('websocket', (socket) => {
      addresses.push(socket.url())
      socket.on('framesent', ({ payload }) => frames.sent.push(payload))
      socket.on('framereceived', ({ payload }) => frames.received.push(payload))
    })
    const count = (list, type) => list.join().split(`"${type}"`).length - 1
    const button = (label) => page.getByRole('button', { name: label, exact: true })
    const chat = {
      page,
      errors,
      addresses,
      button,
      loads: () => loads,
      /** How many actions of a type have crossed the wire. */
      sent: (type) => count(frames.sent, type),
      received: (type) => count(frames.received, type),
      composer: page.getByRole('textbox', { name: /^Message #/ }),
      outage: page.getByRole('switch', { name: 'Simulate outage' }),
      status: () => page.getByLabel('Connection').getByRole('status').textContent(),
      messages: () => page.getByRole('log').locator('.text').allTextContents(),
      pending: () => page.locator('.pending .text').allTextContents(),
      failed: () => page.locator('.failed .text').allTextContents(),
      online: async () => (await page.locator('.online bdi').allTextContents()).sort(),
      typing: () => page.locator('.typing').textContent(),
      loaded: () => page.locator('[role=log][aria-live=polite]').waitFor({ state: 'attached' }),
      async enter(room) {
        await page.getByRole('link', { name: `#${room}` }).click()
        await page.getByRole('heading', { name: `#${room}` }).waitFor()
      },
      async say(text) {
        await chat.composer.fill(text)
        await chat.composer.press('Enter')
      },
      async submit(label, as, password = PASSWORD) {
        await page.getByLabel('Name').fill(as)
        await page.getByLabel('Password').fill(password)
        await button(label).click()
      },
    }
    await page.goto(name ? `${url}/sign-up` : url)
    if (name) {
      await chat.submit('Sign up', name)
      await chat.loaded()
    }
    return chat
  }
}
