import { once } from 'node:events'
import { decode, encode } from '@msgpack/msgpack'
import { configureStore } from '@reduxjs/toolkit'
import { createSocket, webSocket } from 'rtk-reflex'
import { expect, onTestFinished, test, vi } from 'vitest'
import { WebSocket } from 'ws'
import { createSocketStore } from '../support/socketStore'
import { startWsServer } from '../support/wsServer'
import { captureErrors, connected } from './setup'

const paths = (server) => server.handshakes.map(({ url }) => url)
const set = (payload) => ({ type: 'set', payload })
const withValue = () => ({
  reducer: { value: (state = null, { type, payload }) => (type === 'set' ? payload : state) },
})

test('the connection follows its URL selector, once connect has been dispatched', async () => {
  const server = await startWsServer()
  const app = createSocketStore({ url: ({ value }) => value && server.url + value }, withValue)
  app.dispatch(set('/early'))
  expect(app.connection().status).toBe('idle')
  app.dispatch(set(null))
  app.dispatch(app.socket.connect())
  expect(app.connection().status).toBe('idle')
  for (const path of ['/a', '/a', '/b']) {
    app.dispatch(set(path))
    await app.until('open')
  }
  app.dispatch(set(null))
  expect(app.connection().status).toBe('idle')
  await expect.poll(() => server.wss.clients.size).toBe(0)
  expect(paths(server)).toEqual(['/a', '/b'])
})

test('each id of a record has its own connection, whatever its name', async () => {
  const server = await startWsServer({
    onMessage: (message, reply) => reply({ type: 'echo', payload: message.payload }),
  })
  const ids = ['__proto__', 'constructor', 'a/b']
  const urls = () => Object.fromEntries(ids.map((id) => [id, `${server.url}/${id}`]))
  const app = createSocketStore({ url: urls, send: 'out' })
  expect(app.connection('constructor').status).toBe('idle')
  app.dispatch(app.socket.connect())
  for (const id of ids) app.dispatch({ type: 'out', payload: id, meta: { connection: id } })
  await expect.poll(app.incoming).toHaveLength(3)
  for (const { payload, meta } of app.incoming()) expect(meta.from.connection).toBe(payload)

  const statuses = () => ids.map((id) => app.connection(id).status)
  app.dispatch(app.socket.disconnect({ id: '__proto__' }))
  expect(statuses()).toEqual(['idle', 'open', 'open'])
  app.dispatch(app.socket.connect())
  await app.until('open', '__proto__')
  app.dispatch(app.socket.disconnect())
  expect(statuses()).toEqual(['idle', 'idle', 'idle'])
  expect(paths(server)).toHaveLength(4)
})

test('a selector that throws is reported, and the connection stays', async () => {
  const errors = captureErrors()
  const server = await startWsServer()
  const app = createSocketStore(
    { url: ({ value }) => (value ? value.no.such : server.url) },
    withValue,
  )
  await app.open()
  app.dispatch(set(1))
  expect(errors).toHaveBeenCalledWith('Socket "socket":', expect.any(TypeError))
  expect(app.connection().status).toBe('open')
})

test('http and relative URLs are converted', async () => {
  const server = await startWsServer()
  const origin = `http://127.0.0.1:${server.port}`
  vi.stubGlobal('location', { href: `${origin}/app/page` })
  onTestFinished(() => void vi.unstubAllGlobals())
  const addresses = []
  class Recording extends WebSocket {
    constructor(url) {
      super(url)
      addresses.push(url)
    }
  }
  const app = createSocketStore({ transport: webSocket({ WebSocket: Recording }) })
  for (const url of [`${origin}/a?b#c`, '/live', 'live']) await app.open({ url })
  expect(addresses).toEqual(['/a?b', '/live', '/app/live'].map((path) => server.url + path))
})

test.each([
  ['no URL', {}],
  ['a malformed URL', { url: 'ws://[secret' }],
  ['another scheme', { url: 'mailto:secret' }],
  ['a path outside a browser', { url: '/live?secret' }],
  [
    'a URL that `create` refuses',
    { url: 'secret', transport: webSocket({ create: (url) => new WebSocket(url) }) },
  ],
])('%s ends in failed, with a reason that does not quote it', async (_, options) => {
  const app = createSocketStore(options)
  app.dispatch(app.socket.connect())
  await app.until('failed')
  expect(app.payloads(app.socket.actions.failed)).toMatchObject([
    { code: 'bad-url', message: expect.stringMatching(/URL/) },
  ])
  expect(JSON.stringify(app.actions)).not.toContain('secret')
})

test('an upgrade that is refused with 401 ends in failed, and connect tries again', async () => {
  let isAllowed = false
  const server = await startWsServer({ verifyClient: () => isAllowed })
  // A platform's own WebSocket hides the status.
  const app = createSocketStore({ url: server.url, transport: webSocket({ WebSocket }) })
  app.dispatch(app.socket.connect())
  await app.until('failed')
  expect(app.connection().error.message).toMatch(/401/)
  isAllowed = true
  await app.open()
})

test('the second handshake equals the first, but for the fresh token, which no action shows', async () => {
  let tokens = 0
  const app = await connected({
    transport: webSocket({ protocols: ['packed.v1'] }),
    codec: { encode, decode },
    prepare: async (_, { url }) => ({ url: `${url}/?secret=${++tokens}` }),
  })
  app.server.drop()
  await expect.poll(() => app.payloads(app.socket.actions.opened)).toHaveLength(2)
  expect(app.server.handshakes).toMatchObject(
    [1, 2].map((n) => ({
      url: `/?secret=${n}`,
      headers: { 'sec-websocket-protocol': 'packed.v1' },
    })),
  )
  expect(await app.deliver(encode({ type: 'a' }))).toEqual([{ type: 'a' }])
  expect(JSON.stringify([app.actions, app.store.getState()])).not.toContain('secret')
})

test('`create` may supply a socket that is open already', async () => {
  const server = await startWsServer()
  const ready = new WebSocket(server.url)
  await once(ready, 'open')
  const transport = webSocket({ create: () => ready })
  const app = createSocketStore({ transport, reconnect: false })
  await app.open()
  app.dispatch(app.socket.send('hello'))
  await expect.poll(() => server.received).toEqual(['hello'])
})

test('a store without the reducer, or with two sockets of one name, says so', () => {
  const storeOf = (...sockets) =>
    configureStore({ reducer: () => ({}), middleware: () => sockets.map((s) => s.middleware) })
  const socket = createSocket()
  expect(() => storeOf(socket).dispatch(socket.connect())).toThrow(/"socket" has no reducer/)
  expect(() => storeOf(socket, createSocket())).toThrow(/Two sockets .* "socket"/)
})

test.each([
  ['uri', { uri: 'ws://127.0.0.1' }],
  ['url', { url: 5 }],
  ['send', { send: {} }],
  ['transport', { transport: webSocket }],
  ['reconnect.minDelay', { reconnect: { minDelay: -1 } }],
  ['heartbeat.interval', { heartbeat: { interval: 0 } }],
  ['coalesce.0.into', { coalesce: [{ actionCreator: 'tick' }] }],
  ['schemas.a', { schemas: { a: {} } }],
  ['rooms', { rooms: () => [] }],
])('a wrong `%s` throws, naming the option', (name, options) => {
  expect(() => createSocket(options)).toThrow(`createSocket: "${name}"`)
})
