import { expect, test } from 'vitest'
import { ann, bob, credentials, startOwnServer } from './servers'
import { called, createApp, openApp, storageOf } from './setup'

const news = (payload) => ({ type: 'news', payload })
const isIn = (app, rooms) => expect.poll(() => app.connection().rooms).toEqual(rooms)

async function annInRoom() {
  const server = await startOwnServer('reliable')
  const app = await openApp(server, { storage: storageOf(server, ann) })
  app.dispatch(app.socket.join('lobby'))
  await isIn(app, ['lobby'])
  return { server, app, clientId: app.connection().clientId }
}

test('the resume comes first, then the rooms, then the queue', async () => {
  const server = await startOwnServer('reliable')
  const app = createApp(server, { storage: storageOf(server, ann), rooms: () => ['admins'] })
  app.note('early')
  await app.open()
  await app.whoAmI()
  expect(server.accounts.log).toEqual(['resume', 'join admins as ann', 'note early as ann'])
})

test('a room that was refused to a guest is asked for again after the login', async () => {
  const server = await startOwnServer('reliable')
  const app = await openApp(server, { rooms: () => ['lobby'] })
  await expect.poll(() => app.payloads(app.socket.actions.joinRefused)).toHaveLength(1)
  await app.logIn(ann)
  await isIn(app, ['lobby'])
})

test('the same user is replayed what they missed', async () => {
  const { server, app, clientId } = await annInRoom()
  await app.goOffline()
  server.server.broadcast(news('missed'), { room: 'lobby' })
  server.setOnline(true)
  await expect.poll(() => app.payloads('news')).toEqual(['missed'])
  expect(app.connection().clientId).toBe(clientId)
})

test.each([
  ['is revoked', (server) => server.accounts.tokens.clear()],
  ['logs out', (_, app) => app.logOut()],
])('a user who %s while offline is replayed nothing, nor is the next', async (_, end) => {
  const { server, app, clientId } = await annInRoom()
  await app.goOffline()
  server.server.broadcast(news('for the room'), { room: 'lobby' })
  server.server.sendTo(clientId, news('for ann'))
  end(server, app)
  server.setOnline(true)
  await app.becomes('anonymous')
  await app.logIn(bob)
  server.server.sendTo(app.connection().clientId, news('for bob'))
  await expect.poll(() => app.payloads('news')).toEqual(['for bob'])
  expect(app.connection().clientId).not.toBe(clientId)
  expect(app.connection().rooms).toEqual([])
  expect(app.payloads(app.socket.actions.reset)).toEqual([])
})

test("a logout ends the server's session and its rooms", async () => {
  const { server, app } = await annInRoom()
  app.logOut()
  await app.whoAmI()
  await expect
    .poll(() => server.server.stats())
    .toMatchObject({ clients: 1, sessions: 1, rooms: 0 })
})

test("the next user is not in the last one's rooms", async () => {
  const { server, app } = await annInRoom()
  await app.logIn(bob)
  await app.whoAmI()
  expect(app.connection().rooms).toEqual([])
  expect(server.accounts.log).not.toContain('join lobby as bob')
})

test('a LOGIN_RESPONSE that arrives as a broadcast answers no login', async () => {
  const server = await startOwnServer('reliable')
  const app = await openApp(server)
  const release = server.accounts.hold('login')
  const login = app.dispatch(app.auth.login(credentials(ann)))
  await called(server, 'login')
  server.server.broadcast({ type: 'LOGIN_RESPONSE', payload: server.accounts.grant('bob') })
  server.server.broadcast(news('after'))
  await expect.poll(() => app.payloads('news')).toEqual(['after'])
  release()
  expect(await login.unwrap()).toEqual(ann)
})

test('a user whom the server sends away is logged out at the next connection', async () => {
  const { server, app, clientId } = await annInRoom()
  server.accounts.tokens.clear()
  server.server.disconnect(clientId)
  await app.until('failed')
  app.dispatch(app.socket.reconnect())
  await app.becomes('anonymous')
  expect(await app.whoAmI()).toBe('nobody')
})
