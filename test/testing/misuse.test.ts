import { webSocket } from 'rtk-reflex'
import { mockSocketServer } from 'rtk-reflex/testing'
import { expect, test } from 'vitest'
import { added, connect, url, useMock } from './setup'

test('send before any client has connected throws, where it would be lost', () => {
  expect(() => useMock().send(added(1))).toThrow(`no client has connected to ${url} yet`)
})

test.each([
  ['no URL', () => mockSocketServer(), 'url must be'],
  ['a misspelt option', () => mockSocketServer(url, { canjoin: () => true }), 'canJoin'],
  ['a bare close code', (mock) => mock.drop(1008), 'code, reason, stayDown'],
  ['a close code out of range', (mock) => mock.drop({ code: 42 }), 'from 1000 to 4999'],
  ['a bare timeout', (mock) => mock.nextMessage(50), 'It takes timeout'],
  ['a negative timeout', (mock) => mock.nextMessage({ timeout: -1 }), 'timeout must be'],
  ['a bare room', (mock) => mock.send(added(1), 'lobby'), 'It takes room'],
  ['an undefined room', (mock) => mock.send(added(1), { room: undefined }), "room's name"],
  ['an action creator', (mock) => mock.send(added), 'send takes an action'],
  ['a reply to nothing', (mock) => mock.reply(undefined), 'is not a request'],
])('%s is a clear error', async (_, misuse, message) => {
  const { mock } = await connect(webSocket)
  expect(() => misuse(mock)).toThrow(message)
})
