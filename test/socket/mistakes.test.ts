import { configureStore } from '@reduxjs/toolkit'
import { createReactions, createSocket, reliable, webSocket } from 'rtk-reflex'
import { createAuth } from 'rtk-reflex/auth'
import { createServer } from 'rtk-reflex/server'
import { socketIo } from 'rtk-reflex/socket.io'
import { afterEach, expect, onTestFinished, test, vi } from 'vitest'
import { createSocketStore } from '../support/socketStore'
import { startWsServer } from '../support/wsServer'

afterEach(() => void vi.restoreAllMocks())

function startServer() {
  const server = createServer()
  onTestFinished(() => server.close())
  return server
}

test.each([
  ['rooms', () => startServer().broadcast({ type: 'secret' }, { rooms: 'staff' })],
  ['prot', () => startServer().listen({ prot: 0 })],
  ['port', () => startServer().listen(0)],
  ['pth', () => startServer().attach({}, { pth: '/live' })],
  ['protocol', () => reliable({ protocol: 'v1' })],
  ['websocket', () => webSocket({ websocket: Object })],
  ['evnt', () => socketIo(() => {}, { evnt: 'x' })],
  ['timout', () => createSocket().createRequest('load', { timout: 1 })],
  ['timout', () => createSocket().request({ type: 'load' }, { timout: 1 })],
  ['storgae', () => createAuth({ socket: createSocket(), storgae: null })],
  ['foreach', () => createReactions().startListening({ foreach: () => [], effect() {} })],
])('a mistaken option is named: %s', async (name, make) => {
  await expect(async () => make()).rejects.toThrow(new RegExp(`\\b${name}\\b`))
})

test('a reducer without its middleware says so once', () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
  const socket = createSocket()
  const auth = createAuth({ socket, storage: null })
  const store = configureStore({ reducer: { socket: socket.reducer, auth: auth.reducer } })
  expect(logged).not.toHaveBeenCalled()

  store.dispatch(socket.connect())
  store.dispatch(socket.connect())
  expect(logged.mock.calls).toEqual([
    [expect.stringContaining('"socket" but not its middleware')],
    [expect.stringContaining('"auth" but not its middleware')],
  ])
})

test('a request that times out before any connection says that it was not sent', async () => {
  const { socket, dispatch } = createSocketStore()
  const { error } = await dispatch(socket.request({ type: 'load' }, { timeout: 1 }))
  expect(error).toMatchObject({ code: 'timeout', message: expect.stringContaining('was not sent') })
})

test('reliable() on a server that does not speak its protocol says so', async () => {
  const { url } = await startWsServer()
  const app = createSocketStore({
    url,
    transport: reliable(),
    connectTimeout: 50,
    reconnect: false,
  })
  app.dispatch(app.socket.connect())
  await app.until('failed')
  expect(app.connection().error.message).toBe('No reflex.v1 server answered within 50 ms')
})

test('a server without canJoin logs that once', async () => {
  const warned = vi.spyOn(console, 'warn').mockImplementation(() => {})
  const { port } = await startServer().listen()
  const rooms = ['a', 'b']
  const app = createSocketStore({
    url: `ws://127.0.0.1:${port}`,
    transport: reliable(),
    rooms: () => rooms,
  })
  await app.open()
  await expect.poll(() => app.payloads(app.socket.actions.joinRefused)).toHaveLength(2)
  expect(warned.mock.calls.filter(([text]) => text.includes('canJoin'))).toHaveLength(1)
})
