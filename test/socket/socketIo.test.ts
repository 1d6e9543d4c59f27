import { decode, encode } from '@msgpack/msgpack'
import { socketIo } from 'rtk-reflex/socket.io'
import { io } from 'socket.io-client'
import { expect, onTestFinished, test, vi } from 'vitest'
import { startSocketIoServer } from '../support/socketIoServer'
import { createSocketStore } from '../support/socketStore'
import { hasClient } from '../transports/socketIoVersion'

const manual = { autoConnect: false, forceNew: true }
const types = (server) => server.events.map(([, { type }]) => type)

test("Socket.IO's own reconnection never starts", async () => {
  const server = await startSocketIoServer()
  const client = io(server.url, { ...manual, reconnection: true, reconnectionDelay: 1 })
  const retrying = []
  client.io.on('close', () => queueMicrotask(() => retrying.push(client.io._reconnecting)))
  const app = createSocketStore({ transport: socketIo(client), reconnect: false })
  expect(client.io.reconnection()).toBe(false)
  await app.open()
  server.drop()
  await app.until('failed')
  expect(retrying).not.toContain(true)
  expect(client.active).toBe(false)
  expect(server.handshakes).toHaveLength(1)
})

test('a WebSocket that fails in the middle of the upgrade is a lost line, and is retried', async () => {
  const server = await startSocketIoServer()
  const client = io(server.url, manual)
  client.io.once('open', () =>
    // Polling is being paused by then, and Engine.IO does not resume it.
    client.io.engine.once('upgrading', (probe) => queueMicrotask(() => probe.close())),
  )
  const app = createSocketStore({ transport: socketIo(client), connectTimeout: Infinity })
  app.dispatch(app.socket.connect())
  await expect.poll(() => app.payloads(app.socket.actions.closed)).toMatchObject([{ code: 'lost' }])
  await app.until('open')
})

test('`retries` and `ackTimeout` neither hold actions back nor send them twice', async () => {
  const server = await startSocketIoServer()
  const client = io(server.url, { ...manual, retries: 3, ackTimeout: 1 })
  const app = createSocketStore({ transport: socketIo(client), send: 'out/' })
  await app.open()
  app.dispatch({ type: 'out/1' })
  app.dispatch({ type: 'out/2' })
  await expect.poll(() => types(server)).toEqual(['out/1', 'out/2'])
  server.drop()
  await expect.poll(() => app.payloads(app.socket.actions.opened)).toHaveLength(2)
  app.dispatch({ type: 'out/3' })
  await expect.poll(() => types(server)).toEqual(['out/1', 'out/2', 'out/3'])
})

test.runIf(hasClient(8))(
  "an action sent after a missed ping (since 4.8) waits in the queue, and not in Socket.IO's buffer",
  async () => {
    const server = await startSocketIoServer()
    const client = io(server.url, manual)
    const app = createSocketStore({ transport: socketIo(client), send: 'out/' })
    await app.open()
    // What the engine finds when it wakes from sleep.
    client.io.engine._pingTimeoutTime = 1
    app.dispatch({ type: 'out/cleared' })
    expect(client.sendBuffer).toEqual([])
    expect(app.connection().queued).toBe(1)
    app.dispatch(app.socket.clearQueue())
    app.dispatch({ type: 'out/kept' })
    await expect.poll(() => types(server)).toEqual(['out/kept'])
  },
)

test.each(['polling', 'websocket'])(
  'over %s, what is sent just before disconnect is handled',
  async (name) => {
    const handled = []
    const server = await startSocketIoServer((client) =>
      client.on('action', ({ type }) => handled.push(type)),
    )
    const transport = socketIo(io(server.url, { ...manual, transports: [name] }))
    const app = createSocketStore({ transport, send: 'out/' })
    await app.open()
    app.dispatch({ type: 'out/1' })
    app.dispatch({ type: 'out/2' })
    app.dispatch(app.socket.disconnect())
    await expect.poll(() => server.io.sockets.sockets.size).toBe(0)
    expect(handled).toEqual(['out/1', 'out/2'])
  },
)

test('disconnect leaves alone another namespace on the same connection', async () => {
  const server = await startSocketIoServer()
  server.io.of('/other')
  const client = io(server.url, manual)
  const other = client.io.socket('/other').connect()
  onTestFinished(() => void other.disconnect())
  const app = createSocketStore({ transport: socketIo(client) })
  await app.open()
  await expect.poll(() => other.connected).toBe(true)
  app.dispatch(app.socket.send('last'))
  app.dispatch(app.socket.disconnect())
  await expect.poll(() => server.io.sockets.sockets.size).toBe(0)
  expect(server.io.of('/other').sockets.size).toBe(1)
})

test('a socket that is already connected is taken as it is', async () => {
  const server = await startSocketIoServer()
  const client = io(server.url, { forceNew: true })
  await expect.poll(() => client.connected).toBe(true)
  const app = createSocketStore({ transport: socketIo(client) })
  await app.open()
  expect(app.connection().clientId).toBe(client.id)
  expect(server.handshakes).toHaveLength(1)
})

test('a socket in the middle of its handshake is not made to shake hands twice', async () => {
  const server = await startSocketIoServer()
  const waiting = []
  server.io.use((_, next) => waiting.push(next))
  const client = io(server.url, { forceNew: true })
  await expect.poll(() => waiting).toHaveLength(1)
  const connect = vi.spyOn(client, 'connect')
  const app = createSocketStore({ transport: socketIo(client) })
  const opening = app.open()
  waiting[0]()
  await opening
  expect(connect).not.toHaveBeenCalled()
})

test('a socket whose own first try has failed is connected again', async () => {
  let isUp = false
  const server = await startSocketIoServer(undefined, {
    allowRequest: (_, done) => done(null, isUp),
  })
  const client = io(server.url, { forceNew: true })
  const app = createSocketStore({ transport: socketIo(client), reconnect: false })
  await new Promise((resolve) => client.once('connect_error', resolve))
  isUp = true
  await app.open()
  expect(server.handshakes).toHaveLength(1)
})

test('credentials from one attempt do not stay on the socket for the next', async () => {
  const server = await startSocketIoServer()
  let auth = { token: 'ada' }
  const transport = socketIo(io(server.url, manual))
  const app = createSocketStore({ transport, prepare: () => ({ auth }) })
  await app.open()
  auth = undefined
  app.dispatch(app.socket.reconnect())
  await app.until('open')
  expect(server.handshakes.map((each) => each.auth)).toEqual([{ token: 'ada' }, {}])
})

test('one socket cannot serve two connections, and says so', async () => {
  const server = await startSocketIoServer()
  const app = createSocketStore({ transport: socketIo(io(server.url, manual)), reconnect: false })
  await app.open({ id: 'a' })
  app.dispatch(app.socket.connect({ id: 'b' }))
  await app.until('failed', 'b')
  expect(app.connection('b').error.message).toMatch(/give socketIo\(\) a function/)
  expect(app.connection('a').status).toBe('open')
  expect(() => socketIo({})).toThrow(/needs a Socket.IO socket/)
})

test('an acknowledgement that is a plain value answers its request, and dispatches nothing', async () => {
  const server = await startSocketIoServer((client) =>
    client.on('action', ({ payload }, ack) => ack(payload)),
  )
  const app = createSocketStore({ url: server.url, transport: socketIo(io), heartbeat: {} })
  const echo = app.socket.createRequest('echo')
  await app.open()
  for (const value of [7, 'pong', [1, 2], { a: 1 }, null]) {
    expect(await app.dispatch(echo(value)).unwrap()).toEqual(value)
  }
  const { error } = await app.dispatch(echo({ error: 'No such user' }))
  expect(error).toMatchObject({ code: 'rejected', message: 'No such user' })
  expect(app.incoming()).toEqual([])
})

test('an acknowledged heartbeat counts as a sign of life', async () => {
  const server = await startSocketIoServer((client) => client.on('action', (_, ack) => ack()))
  const heartbeat = { interval: 5, timeout: 60_000 }
  const app = createSocketStore({ url: server.url, transport: socketIo(io), heartbeat })
  await app.open()
  // A further ping goes out only once the last has been answered.
  await expect.poll(() => server.events.length, { timeout: 5000 }).toBeGreaterThan(2)
  expect(app.incoming()).toEqual([])
})

test('a codec encodes actions, and leaves a string as it is', async () => {
  const server = await startSocketIoServer((client) =>
    client.on('action', (data) => typeof data === 'string' || client.emit('action', data)),
  )
  const codec = { encode, decode }
  const app = createSocketStore({ url: server.url, transport: socketIo(io), codec, send: 'out/' })
  await app.open()
  app.dispatch(app.socket.send('text'))
  app.dispatch({ type: 'out/packed', payload: 1 })
  await expect.poll(app.incoming).toMatchObject([{ type: 'out/packed', payload: 1 }])
  expect(server.events).toEqual([
    ['action', 'text'],
    ['action', expect.any(Buffer)],
  ])
})

test('an event mapper that throws rejects that event alone', async () => {
  const server = await startSocketIoServer()
  const events = { user: (user) => ({ type: 'named', payload: user.name }) }
  const app = createSocketStore({ url: server.url, transport: socketIo(io, { events }) })
  await app.open()
  server.io.emit('user', null)
  server.io.emit('user', { name: 'Ada' })
  await expect.poll(() => app.payloads('named')).toEqual(['Ada'])
  expect(app.payloads(app.socket.actions.messageRejected)).toMatchObject([{ code: 'unreadable' }])
})

test('callbacks that the server never calls do not pile up', async () => {
  const server = await startSocketIoServer()
  const client = io(server.url, { ...manual, transports: ['websocket'] })
  const app = createSocketStore({ transport: socketIo(client) })
  await app.open()
  for (let n = 0; n < 10_100; n++) app.dispatch(app.socket.send(n))
  expect(Object.keys(client.acks).length).toBeLessThanOrEqual(10_000)
})
