import { mkdirSync, renameSync, rmdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { startApp } from '../example/app'
import { connect } from '../example/client'
import { eventually, exceptFailedAttempts, setUpChat } from './chatPage'

const openChat = setUpChat()
const numbered = (from, to) => Array.from({ length: to - from + 1 }, (_, at) => `No. ${from + at}`)

test('two pages chat through an outage, and each sees every message once', async () => {
  const { url } = await startApp()
  const [ada, bob] = [await openChat(url, 'ada'), await openChat(url, 'bob')]
  await ada.say('Before')
  await eventually(bob.messages).toEqual(['Before'])

  await bob.outage.check()
  await eventually(bob.status).toBe('No connection.')
  await eventually(() => bob.page.getByRole('timer').textContent()).toMatch(/Retrying in \d+ s/)
  await bob.say('Queued 1')
  await bob.say('Queued 2')
  await ada.say('Missed 1')
  await ada.say('Missed 2')
  await eventually(ada.messages).toEqual(['Before', 'Missed 1', 'Missed 2'])
  expect(await bob.messages()).toEqual(['Before'])
  expect(await bob.pending()).toEqual(['Queued 1', 'Queued 2'])

  await bob.outage.uncheck()
  const all = ['Before', 'Missed 1', 'Missed 2', 'Queued 1', 'Queued 2']
  for (const chat of [ada, bob]) {
    await eventually(chat.messages).toEqual(all)
    expect(await chat.pending()).toEqual([])
    // The transport did it: the page had no repeat to hide, and fetched nothing again.
    expect(chat.received('chat/messageAdded')).toBe(all.length)
    expect(chat.sent('chat/historyRequested')).toBe(1)
    expect(chat.errors).toEqual([])
  }
})

test('after a restart both pages carry on, logged in, with their history and no reload', async () => {
  const app = await startApp()
  const [ada, bob] = [await openChat(app.url, 'ada'), await openChat(app.url, 'bob')]
  await ada.say('Before')
  await eventually(bob.messages).toEqual(['Before'])

  expect(await app.stop()).toBe(0)
  await eventually(ada.status).toBe('No connection.')
  // Bob comes back last, so that only a refetch can bring him what Ada said.
  await bob.outage.check()
  await ada.say('While down')
  await app.startAgain()
  await eventually(ada.messages).toEqual(['Before', 'While down'])
  await bob.outage.uncheck()
  await bob.say('After')

  for (const chat of [ada, bob]) {
    await eventually(chat.messages).toEqual(['Before', 'While down', 'After'])
    expect(chat.loads()).toBe(1)
    expect(exceptFailedAttempts(chat.errors)).toEqual([])
  }
})

test('a message in flight when the server dies is marked failed, and Retry sends it', async () => {
  const app = await startApp()
  const ada = await openChat(app.url, 'ada')
  app.signal('SIGSTOP')
  await ada.say('In flight')
  await eventually(() => ada.sent('chat/messagePosted')).toBe(1)
  await app.stop('SIGKILL')
  await app.startAgain()

  await eventually(ada.failed).toEqual(['In flight'])
  await ada.button('Retry').click()
  await eventually(ada.messages).toEqual(['In flight'])
  expect([await ada.failed(), await ada.pending()]).toEqual([[], []])
  expect(exceptFailedAttempts(ada.errors)).toEqual([])
})

test('while the server cannot use its files, the page says so, and then recovers', async () => {
  const app = await startApp()
  const ada = await openChat(app.url, 'ada')
  const file = join(app.folder, 'messages.jsonl')
  renameSync(file, `${file}.away`)
  mkdirSync(file)
  await ada.enter('random')
  await ada.page.getByText('could not be loaded').waitFor()
  await ada.say('Not stored')
  await eventually(ada.failed).toEqual(['Not stored'])

  rmdirSync(file)
  renameSync(`${file}.away`, file)
  await ada.loaded()
  await ada.button('Discard').click()
  await ada.page.getByText('No messages yet').waitFor()
  // The reaction that loads the history reports each failure, and nothing else is logged.
  expect(ada.errors.filter((error) => !error.includes('selectRoomToLoad'))).toEqual([])
})

test('a page that opens in the middle of a stream of messages has no gap or repeat', async () => {
  const { url } = await startApp()
  const bob = await connect(url)
  await bob.signUp('bob')
  const ada = await openChat(url, 'ada')
  let sent = 0
  let isLoaded = false
  const reloading = ada.page
    .reload()
    .then(ada.loaded)
    .finally(() => (isLoaded = true))
  while (!isLoaded) {
    bob.post(`No. ${++sent}`)
    await bob.history()
  }
  await reloading

  await eventually(async () => (await ada.messages()).at(-1)).toBe(`No. ${sent}`)
  const shown = await ada.messages()
  expect(shown).toEqual(numbered(sent - shown.length + 1, sent))
  expect(shown.length).toBeGreaterThanOrEqual(Math.min(sent, 50))
  expect(ada.errors).toEqual([])
})

test('a page that missed more than a page of history shows no gap, and can page back', async () => {
  const app = await startApp()
  const ada = await openChat(app.url, 'ada')
  await ada.say('No. 1')
  await eventually(ada.messages).toEqual(['No. 1'])
  await ada.outage.check()
  await app.stop()
  await app.startAgain()
  const bob = await connect(app.url)
  await bob.signUp('bob')
  for (const text of numbered(2, 70)) bob.post(text)
  await bob.history()

  await ada.outage.uncheck()
  await eventually(ada.messages).toEqual(numbered(21, 70))
  await ada.button('Show earlier messages').click()
  await eventually(ada.messages).toEqual(numbered(1, 70))
  expect(await ada.button('Show earlier messages').count()).toBe(0)
  expect(ada.errors).toEqual([])
})
