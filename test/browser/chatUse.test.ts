import { expect, test } from 'vitest'
import { PASSWORD, startApp } from '../example/app'
import { connect } from '../example/client'
import { eventually, setUpChat } from './chatPage'

const openChat = setUpChat()

test('a reload keeps the login and the room, and never shows the form', async () => {
  const ada = await openChat((await startApp()).url, 'ada')
  await ada.enter('staff')
  await ada.say('Still here')
  await eventually(ada.messages).toEqual(['Still here'])
  await ada.page.addInitScript(() => {
    globalThis.seen = new Set()
    new MutationObserver(() => {
      for (const main of document.querySelectorAll('main')) globalThis.seen.add(main.className)
    }).observe(document, { childList: true, subtree: true })
  })

  await ada.page.reload()
  await eventually(ada.messages).toEqual(['Still here'])
  expect(await ada.page.evaluate(() => [...globalThis.seen])).toEqual(['notice', 'room'])
  expect(ada.errors).toEqual([])
})

test('a guest is sent to log in, hears why that failed, and goes on to the room asked for', async () => {
  const { url } = await startApp()
  await (await connect(url)).signUp('ada')
  const ada = await openChat(`${url}/rooms/random`)
  await ada.submit('Log in', 'ada', 'wrong password')
  await eventually(() => ada.page.getByRole('alert').textContent()).toBe('Wrong name or password')
  await ada.submit('Log in', 'ada')
  await ada.loaded()
  expect(ada.page.url()).toBe(`${url}/rooms/random`)
  expect(ada.errors).toEqual([])
})

test('the admin room is closed to a member, also on the page that the admin has just left', async () => {
  const { url } = await startApp()
  const chat = await openChat(url, 'ada')
  const role = () => chat.page.getByLabel('Account').locator('small').textContent()
  expect(await role()).toBe('admin')
  await chat.enter('staff')
  await chat.say('Secret')
  await eventually(chat.messages).toEqual(['Secret'])
  await chat.enter('general')
  await chat.outage.check()
  await chat.say('Never sent')

  await chat.button('Log out').click()
  await chat.page.getByRole('link', { name: 'Sign up' }).click()
  await chat.page.getByRole('heading', { name: 'Sign up' }).waitFor()
  await chat.submit('Sign up', 'bob')
  await chat.loaded()
  expect(await role()).toBe('member')
  await chat.enter('staff')
  await chat.page.getByRole('heading', { name: '#staff is for the admin' }).waitFor()

  const ada = await connect(url)
  await ada.login('ada')
  ada.post('Another secret', { room: 'staff' })
  ada.post('Public')
  await eventually(() => chat.page.getByRole('link', { name: '#general 1 unread' }).count()).toBe(1)
  await chat.enter('general')
  await eventually(chat.messages).toEqual(['Public'])
  expect([await chat.pending(), await chat.failed()]).toEqual([[], []])
  expect(chat.received('Another secret')).toBe(0)
  expect(chat.errors).toEqual([])
})

test('markup in a message stays text', async () => {
  const { url } = await startApp()
  const [ada, bob] = [await openChat(url, 'ada'), await openChat(url, 'bob')]
  const markup = '<b>Bold</b> &amp; <img src="/none" onerror="console.error(1)">'
  await ada.say(markup)
  await eventually(bob.messages).toEqual([markup])
  expect(await bob.page.locator('main :is(b, img)').count()).toBe(0)
  expect([...ada.errors, ...bob.errors]).toEqual([])
})

test('the keyboard alone signs up, chats, changes rooms, rides out an outage and logs out', async () => {
  const chat = await openChat((await startApp()).url)
  const { page } = chat
  const { keyboard } = page
  const hasFocus = (target) => target.evaluate((element) => element === document.activeElement)
  async function tabTo(target) {
    for (let presses = 0; presses < 20 && !(await hasFocus(target)); presses++) {
      await keyboard.press('Tab')
    }
    expect(await hasFocus(target)).toBe(true)
  }
  async function typeIn(target, text) {
    await eventually(() => hasFocus(target)).toBe(true)
    await keyboard.type(text)
  }

  await tabTo(page.getByRole('link', { name: 'Sign up' }))
  await keyboard.press('Enter')
  await typeIn(page.getByRole('form', { name: 'Sign up' }).getByLabel('Name'), 'ada')
  await keyboard.press('Tab')
  await typeIn(page.getByLabel('Password'), `${PASSWORD}\n`)
  await typeIn(page.getByLabel('Message #general'), 'Hello\n')
  await eventually(chat.messages).toEqual(['Hello'])

  await tabTo(chat.outage)
  await keyboard.press('Space')
  await tabTo(chat.button('Retry now'))
  await tabTo(page.getByRole('link', { name: '#random' }))
  await keyboard.press('Enter')
  await typeIn(page.getByLabel('Message #random'), 'Later\n')
  await eventually(chat.pending).toEqual(['Later'])
  await tabTo(chat.outage)
  await keyboard.press('Space')
  await eventually(chat.messages).toEqual(['Later'])

  await tabTo(chat.button('Log out'))
  await keyboard.press('Enter')
  await eventually(() => hasFocus(page.getByLabel('Name'))).toBe(true)
  expect(chat.errors).toEqual([])
})

test('on a small phone nothing sticks out, and the newest message and the field stay in view', async () => {
  const { url } = await startApp()
  const phone = { viewport: { width: 320, height: 568 }, hasTouch: true, isMobile: true }
  const chat = await openChat(url, 'W'.repeat(24), phone)
  await chat.say('x'.repeat(2000))
  await chat.say('Newest')
  await eventually(chat.messages).toHaveLength(2)
  await chat.outage.check()

  const newest = chat.page.getByText('Newest')
  for (const target of [newest, chat.composer, chat.button('Log out'), chat.button('Retry now')]) {
    const { x, y, width, height } = await target.boundingBox()
    expect([x >= 0, y >= 0, x + width <= 320, y + height <= 568]).toEqual([true, true, true, true])
  }
  const overflowing = await chat.page.evaluate(() =>
    [...document.querySelectorAll('html, .sidebar, .scroller')]
      .filter((element) => element.scrollWidth > element.clientWidth)
      .map((element) => element.className || element.tagName),
  )
  expect(overflowing).toEqual([])
  expect(chat.errors).toEqual([])
})

test('the list follows new messages, but holds still for someone who has scrolled up', async () => {
  const { url } = await startApp()
  const ada = await openChat(url, 'ada')
  const bob = await connect(url)
  await bob.signUp('bob')
  const position = () => ada.page.locator('.scroller').evaluate((list) => list.scrollTop)
  for (let count = 1; count <= 30; count++) {
    bob.post(`No. ${count}`)
    await eventually(ada.messages).toHaveLength(count)
  }
  expect(await position()).toBe(0)

  const reading = ada.page.getByText('No. 5', { exact: true })
  await reading.scrollIntoViewIfNeeded()
  await ada.page.locator('.scrolled-up').waitFor()
  const { y } = await reading.boundingBox()
  bob.post('One more')
  await eventually(ada.messages).toHaveLength(31)
  expect(Math.abs((await reading.boundingBox()).y - y)).toBeLessThan(2)

  await ada.say('Back down')
  await eventually(ada.messages).toHaveLength(32)
  expect(await position()).toBe(0)
})

test('the page uses one port, and no other host', async () => {
  const { url, port } = await startApp()
  const { addresses } = await openChat(url, 'ada')
  const hosts = new Set(addresses.map((address) => new URL(address).host))
  expect([...hosts]).toEqual([`127.0.0.1:${port}`])
})
