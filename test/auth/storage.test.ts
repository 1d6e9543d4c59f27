import { afterEach, expect, test, vi } from 'vitest'
import { ann, bob, startForeignServer } from './servers'
import { createApp, createStorage, KEY, openApp, slow, storageOf } from './setup'

afterEach(() => void vi.unstubAllGlobals())

const fail = () => {
  throw new Error('Storage is not available')
}
const reject = async () => fail()

test('a literal version-1 record opens whole, and a login writes that very form', async () => {
  const record = '{"version":1,"jwtToken":"secret-token-1","userId":"ann"}'
  const server = await startForeignServer()
  const first = await openApp(server)
  await first.logIn(ann)
  expect([...first.storage.items]).toEqual([['rtk-reflex/auth', record]])

  const storage = createStorage(record)
  const setItem = vi.spyOn(storage, 'setItem')
  const app = await openApp(server, { storage })
  expect(server.received.at(-1).payload).toEqual({ jwtToken: 'secret-token-1' })
  expect(app.state().user).toEqual(ann)
  // It would be written again if its `userId` had not been read.
  expect(setItem).not.toHaveBeenCalled()
})

test('localStorage is the default, and storageKey names the item', async () => {
  const storage = createStorage()
  vi.stubGlobal('localStorage', storage)
  const authOptions = { storage: undefined, storageKey: 'shop' }
  const app = await openApp(await startForeignServer(), { authOptions })
  await app.logIn(ann)
  expect([...storage.items.keys()]).toEqual(['shop'])
})

test.each([
  ['is missing', undefined],
  ['is null', null],
  ['throws', { getItem: fail, setItem: fail, removeItem: fail }],
  ['rejects', { getItem: reject, setItem: reject, removeItem: reject }],
  ['is full', { ...createStorage(), setItem: fail }],
  ['keeps nothing', { getItem: async () => null, setItem() {}, removeItem() {} }],
])(
  'where the storage %s, a login lasts through reconnects until the logout',
  async (_, storage) => {
    const app = await openApp(await startForeignServer(), { authOptions: { storage } })
    expect(app.state().status).toBe('anonymous')
    await app.logIn(ann)
    await app.reconnect()
    expect(await app.whoAmI()).toBe('ann')
    app.logOut()
    expect(await app.whoAmI()).toBe('nobody')
  },
)

test.each([
  '',
  '{"version":1,"jwt',
  'null',
  '[]',
  '{"version":1}',
  '{"version":1,"jwtToken":7}',
  '{"version":2,"jwtToken":"secret-token-1"}',
])('the stored text %j is no login, and is left alone until there is one', async (text) => {
  const server = await startForeignServer()
  const app = await openApp(server, { storage: createStorage(text) })
  expect(app.state().status).toBe('anonymous')
  expect(app.storage.items.get(KEY)).toBe(text)
  await app.logIn(ann)
  expect(server.accounts.log).toEqual(['login'])
  expect(app.storage.token()).toBe('secret-token-1')
})

test('a full storage does not keep the previous user for the next visit', async () => {
  const server = await startForeignServer()
  const storage = { ...storageOf(server, ann), setItem: fail }
  const app = await openApp(server, { storage })
  await app.logIn(bob)
  expect(storage.items.size).toBe(0)
  expect(await app.whoAmI()).toBe('bob')
})

test('a slow storage holds the queue back until it has been read', async () => {
  const server = await startForeignServer()
  const storage = slow(storageOf(server, ann))
  const release = storage.hold('getItem')
  const app = createApp(server, { storage })
  app.note('early')
  app.dispatch(app.socket.connect())
  await expect.poll(() => server.handshakes).toHaveLength(1)
  await app.goOffline()
  server.setOnline(true)
  release()
  await app.whoAmI()
  expect(server.accounts.log).toEqual(['resume', 'note early as ann'])
  expect(app.statuses()).toEqual(['restoring', 'authenticated'])
})

test('a logout during the first read wins, and the next login need not wait for it', async () => {
  const server = await startForeignServer()
  const kept = storageOf(server, ann)
  const storage = slow(kept)
  const release = storage.hold('getItem')
  const app = createApp(server, { storage })
  app.dispatch(app.socket.connect())
  app.logOut()
  await app.logIn(bob)
  release()
  await expect.poll(kept.token).toBe('secret-token-2')
  await app.reconnect()
  expect(await app.whoAmI()).toBe('bob')
  expect(app.statuses()).toEqual(['restoring', 'anonymous', 'authenticating', 'authenticated'])
})

test("a login's slow write does not land after its logout", async () => {
  const kept = createStorage()
  const setItem = vi.spyOn(kept, 'setItem')
  const storage = slow(kept)
  const app = await openApp(await startForeignServer(), { storage })
  const release = storage.hold('setItem')
  await app.logIn(ann)
  app.logOut()
  await app.whoAmI()
  release()
  await expect.poll(() => setItem.mock.calls.length).toBe(1)
  await expect.poll(() => kept.items.size).toBe(0)
})

test('a renewed token is kept when the link drops before a slow storage has answered', async () => {
  const server = await startForeignServer()
  const storage = slow(storageOf(server, ann))
  const app = await openApp(server, { storage })
  server.accounts.rotates = true
  const release = storage.hold('getItem')
  server.drop()
  await expect.poll(() => storage.isHolding('getItem')).toBe(true)
  app.dispatch(app.socket.disconnect())
  release()
  await app.open()
  expect(app.statuses()).toEqual(['restoring', 'authenticated'])
  expect(await app.whoAmI()).toBe('ann')
})
