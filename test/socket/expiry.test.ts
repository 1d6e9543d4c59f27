import { socketIo } from 'rtk-reflex/socket.io'
import { io } from 'socket.io-client'
import { expect, test } from 'vitest'
import { ann, startForeignServer } from '../auth/servers'
import { openApp, storageOf } from '../auth/setup'
import { startSocketIoServer } from '../support/socketIoServer'
import { createSocketStore } from '../support/socketStore'
import { fakeApp, pass } from './fakeNetwork'
import { startRevisedServer } from './revisedServer'

const reconnect = { delay: (attempt) => 100 * attempt }

test('an expired login comes back at once through prepare, each time', async () => {
  let tokens = 0
  const prepare = (_, { url }) => ({ url: `${url}?${++tokens}` })
  const app = fakeApp({ prepare, reconnect: { ...reconnect, maxAttempts: 1 } })
  await app.open()
  for (let n = 2; n < 5; n++) {
    await pass(1000)
    expect(await app.drop(4412)).toBe(0)
    expect((await app.accept()).url).toMatch(new RegExp(`\\?${n}$`))
  }
})

test('a token that is turned away as soon as the line opens backs off', async () => {
  const app = fakeApp({ reconnect })
  await app.open()
  const delays = []
  for (let n = 0; n < 4; n++) {
    delays.push(await app.drop(4412))
    await pass(delays.at(-1))
    await app.accept()
  }
  expect(delays).toEqual([0, 200, 300, 400])
})

test('a token that is turned away before the connection is ready backs off from the start', async () => {
  const app = fakeApp({ reconnect, onOpen: () => new Promise(() => {}) })
  await app.open()
  await pass(2000)
  expect(await app.drop(4412)).toBe(100)
})

test.each([false, { shouldRetry: () => false }])(
  '`reconnect: %o` still decides',
  async (option) => {
    const app = fakeApp({ reconnect: option })
    await app.open()
    await app.drop(4412)
    expect(app.connection().status).toBe('failed')
  },
)

const never = { delay: () => 1e6 }
const expire = ({ wss }) => wss.clients.forEach((client) => client.close(4412))
const reopened = (app) => expect.poll(() => app.payloads(app.socket.actions.opened)).toHaveLength(2)

test('a stored login is resumed at once', async () => {
  const server = await startForeignServer()
  const app = await openApp(server, { storage: storageOf(server, ann), reconnect: never })
  expire(server)
  await reopened(app)
  expect(await app.whoAmI()).toBe('ann')
})

test('reliable() resumes its session at once, with a fresh token', async () => {
  const server = await startRevisedServer()
  let tokens = 0
  const app = server.app({ prepare: () => ({ auth: ++tokens }), reconnect: never })
  await app.open()
  expire(server)
  await reopened(app)
  expect(server.of('hello')[1][1]).toMatchObject({ auth: 2, token: 't' })
})

test('socketIo() comes back at once, with a fresh token', async () => {
  const server = await startSocketIoServer()
  let token = 0
  const prepare = () => ({ auth: { token: ++token } })
  const app = createSocketStore({
    url: server.url,
    transport: socketIo(io),
    prepare,
    reconnect: never,
  })
  await app.open()
  server.io.emit('reflex:close', { code: 4412, reason: 'Expired' })
  await reopened(app)
  expect(server.handshakes.map(({ auth }) => auth.token)).toEqual([1, 2])
})
