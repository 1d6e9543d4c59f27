import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { ann, bob, startForeignServer } from './servers'
import { createStorage, KEY, openApp, slow, storageOf } from './setup'

beforeEach(() => void vi.stubGlobal('window', new EventTarget()))
afterEach(() => void vi.unstubAllGlobals())

/** A browser delivers this some time after the change, so each test chooses when. */
const storageEvent = (key = KEY) =>
  window.dispatchEvent(Object.assign(new Event('storage'), { key }))

async function twoTabs(user = ann) {
  const server = await startForeignServer()
  const storage = user ? storageOf(server, user) : createStorage()
  const here = await openApp(server, { storage })
  const there = await openApp(server, { storage })
  return { server, storage, here, there }
}

test('logging out in one tab logs out the other', async () => {
  const { here, there } = await twoTabs()
  there.logOut()
  storageEvent()
  expect(here.state().status).toBe('anonymous')
  expect(here.payloads(here.auth.logout)).toEqual([{ reason: 'other-tab' }])
  expect(await here.whoAmI()).toBe('nobody')
})

test('clearing the storage logs out', async () => {
  const { storage, here } = await twoTabs()
  storage.items.clear()
  storageEvent(null)
  expect(here.state().status).toBe('anonymous')
})

test('logging in in one tab logs in the other', async () => {
  const { here, there } = await twoTabs(null)
  await there.logIn(ann)
  storageEvent()
  expect(await here.whoAmI()).toBe('ann')
  expect(here.state().user).toEqual(ann)
})

test.each([
  ['have ids', (user) => user],
  ['have no ids', ({ id }) => ({ name: id })],
])("where users %s, another tab's new user inherits nothing from this tab", async (_, shape) => {
  const { server, here, there } = await twoTabs(null)
  for (const user of [ann, bob]) server.accounts.users.set(user.id, shape(user))
  await there.logIn(ann)
  storageEvent()
  await here.becomes('authenticated')
  here.dispatch(here.socket.disconnect())
  here.note('from ann')
  await there.logIn(bob)
  storageEvent()
  expect(here.state()).toMatchObject({ status: 'restoring', user: null })
  await here.open()
  await here.whoAmI()
  expect(here.state().user).toEqual(shape(bob))
  expect(server.accounts.log.join()).not.toContain('note')
})

test('a token that one tab renews is taken over by the other, without a reconnect', async () => {
  const { server, here, there } = await twoTabs()
  server.accounts.rotates = true
  there.dispatch(there.socket.reconnect())
  await there.whoAmI()
  storageEvent()
  expect(here.payloads(here.socket.actions.closed)).toEqual([])
  server.accounts.log.length = 0
  here.dispatch(here.socket.reconnect())
  expect(await here.whoAmI()).toBe('ann')
  expect(server.accounts.log).toEqual(['resume'])
})

test('a tab that has not heard of a renewal tries the new token when its own is refused', async () => {
  const { server, storage, here, there } = await twoTabs()
  server.accounts.rotates = true
  for (const tab of [there, here]) {
    tab.dispatch(tab.socket.reconnect())
    expect(await tab.whoAmI()).toBe('ann')
  }
  expect(here.statuses()).toEqual(['restoring', 'authenticated'])
  expect(storage.token()).toBe('secret-token-3')
})

test('a tab that has not heard of a logout does not undo it with a renewed token', async () => {
  const { server, storage, here, there } = await twoTabs()
  server.accounts.rotates = true
  there.logOut()
  here.dispatch(here.socket.reconnect())
  here.note('late')
  await here.becomes('anonymous')
  expect(await here.whoAmI()).toBe('nobody')
  expect(storage.items.size).toBe(0)
  expect(server.accounts.log.join()).not.toContain('note')
})

test("a slow read of another tab's change does not undo a logout in this one", async () => {
  const server = await startForeignServer()
  const kept = storageOf(server, ann)
  const storage = slow(kept)
  const here = await openApp(server, { storage })
  const there = await openApp(server, { storage: kept })
  await there.logIn(bob)
  const release = storage.hold('getItem')
  storageEvent()
  here.logOut()
  release()
  await expect.poll(() => kept.items.size).toBe(0)
  expect(await here.whoAmI()).toBe('nobody')
  expect(here.statuses()).toEqual(['restoring', 'authenticated', 'anonymous'])
})

test('a storage event logs nobody out of a tab that could store nothing', async () => {
  const storage = { ...createStorage(), setItem: () => Promise.reject(new Error('Full')) }
  const app = await openApp(await startForeignServer(), { storage })
  await app.logIn(ann)
  storageEvent(null)
  expect(await app.whoAmI()).toBe('ann')
  expect(app.state().user).toEqual(ann)
})
