import { expect, test } from 'vitest'
import { startApp } from '../example/app'
import { eventually, setUpChat } from './chatPage'

const openChat = setUpChat()

test('the list shows each person once, in any room, until they log out or close their last tab', async () => {
  const { url } = await startApp()
  const [otter, heron] = [await openChat(url, 'otter'), await openChat(url, 'heron')]
  await heron.enter('random')
  const secondTab = await openChat(url)
  await secondTab.submit('Log in', 'heron')
  for (const chat of [secondTab, heron, otter])
    await eventually(chat.online).toEqual(['heron', 'otter'])

  await heron.button('Log out').click()
  await heron.page.getByRole('link', { name: 'Sign up' }).click()
  await heron.page.getByRole('heading', { name: 'Sign up' }).waitFor()
  await heron.submit('Sign up', 'lynx')
  await eventually(otter.online).toEqual(['heron', 'lynx', 'otter'])
  await secondTab.page.close()
  await eventually(otter.online).toEqual(['lynx', 'otter'])
  await heron.button('Log out').click()
  await eventually(otter.online).toEqual(['otter'])
  expect([...otter.errors, ...heron.errors]).toEqual([])
})

test('typing shows to the others in that room, until a message, a pause or another room', async () => {
  const { url } = await startApp()
  const [otter, heron] = [await openChat(url, 'otter'), await openChat(url, 'heron')]
  // With its clock stopped, this page makes a pause only when the test says so.
  await heron.page.clock.install()
  await heron.page.clock.pauseAt(Date.now() + 600_000)
  await heron.page.clock.runFor(100)
  async function type() {
    await heron.composer.press('x')
    await heron.page.clock.runFor(100)
    await eventually(otter.typing).toBe('heron is typing…')
  }

  await type()
  expect(await heron.typing()).toBe('')
  await heron.say('Hello')
  await heron.page.clock.runFor(100)
  await eventually(otter.typing).toBe('')

  await type()
  await heron.page.clock.runFor(6000)
  await eventually(otter.typing).toBe('')

  await type()
  await otter.enter('random')
  expect(await otter.typing()).toBe('')
  await otter.enter('general')
  await type()
  await heron.enter('random')
  await heron.page.clock.runFor(100)
  await eventually(otter.typing).toBe('')
  expect([...otter.errors, ...heron.errors]).toEqual([])
})

test('during an outage the list says that it is old, and afterwards it catches up', async () => {
  const { url } = await startApp()
  const otter = await openChat(url, 'otter')
  await eventually(otter.online).toEqual(['otter'])
  await otter.outage.check()
  await otter.page.getByRole('heading', { name: 'Last seen online' }).waitFor()
  await openChat(url, 'heron')
  expect(await otter.online()).toEqual(['otter'])
  await otter.outage.uncheck()
  await eventually(otter.online).toEqual(['heron', 'otter'])
  expect(otter.errors).toEqual([])
})
