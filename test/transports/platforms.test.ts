import dns from 'node:dns'
import fc from 'fast-check'
import { reliable, webSocket } from 'rtk-reflex'
import { socketIo } from 'rtk-reflex/socket.io'
import { io } from 'socket.io-client'
import { afterEach, expect, test, vi } from 'vitest'
import { WebSocket } from 'ws'
import { byteLength } from '../../src/protocol/limits'
import { createSocketStore } from '../support/socketStore'
import { startWsServer } from '../support/wsServer'
import { scripted } from './scripted'
import { hasClient } from './socketIoVersion'

afterEach(() => {
  vi.unstubAllGlobals()
  vi.restoreAllMocks()
})

test('without Buffer or TextEncoder, any text is measured as UTF-8', () => {
  const units = fc.oneof(
    fc.nat(0xffff),
    fc.constantFrom(0x7f, 0x80, 0x7ff, 0x800, 0xd83d, 0xde00, 0xffff),
  )
  const texts = fc.sample(fc.array(units), { seed: 1, numRuns: 2000 })
  const samples = texts.map((codes) => String.fromCharCode(...codes))
  const expected = samples.map((text) => Buffer.byteLength(text))
  vi.stubGlobal('Buffer', undefined)
  vi.stubGlobal('TextEncoder', undefined)
  const measured = samples.map(byteLength)
  vi.unstubAllGlobals()
  expect(measured).toEqual(expected)
})

test('reliable() sends café without a TextEncoder', async () => {
  vi.stubGlobal('TextEncoder', undefined)
  const app = await scripted()
  app.out('café')
  await expect.poll(() => app.script.frames.at(-1)[2]?.payload).toBe('café')
})

test.each([
  ['webSocket()', () => webSocket()],
  ['reliable()', () => reliable()],
  // The polling of older clients drops the cause.
  ...(hasClient(6) ? [['socketIo() over polling', () => socketIo(io)]] : []),
  [
    'socketIo() over a WebSocket',
    () => socketIo((url, options) => io(url, { ...options, transports: ['websocket'] })),
  ],
])('%s names the cause when both addresses of a host refuse', async (_, transport) => {
  const server = await startWsServer()
  await server.stop()
  const addresses = ['127.0.0.1', '127.0.0.2'].map((address) => ({ address, family: 4 }))
  vi.spyOn(dns, 'lookup').mockImplementation((_host, _options, done) =>
    process.nextTick(done, null, addresses),
  )
  const url = `http://localhost:${server.port}`
  const app = createSocketStore({ url, transport: transport(), reconnect: false })
  app.dispatch(app.socket.connect())
  await app.until('failed')
  expect(app.connection().error.message).toMatch(/ECONNREFUSED 127.0.0.1.*ECONNREFUSED 127.0.0.2/)
})

test('a class that the app has made the global WebSocket is used', async () => {
  const made = []
  vi.stubGlobal(
    'WebSocket',
    class extends WebSocket {
      constructor(...args) {
        super(...args)
        made.push(this)
      }
    },
  )
  await createSocketStore({ url: (await startWsServer()).url }).open()
  expect(made).toHaveLength(1)
})

test('webSocket() drops volatile actions while it is backed up, and no others', async () => {
  const server = await startWsServer()
  const app = createSocketStore({ url: server.url, send: 'out' })
  const volatile = (payload) => app.dispatch({ type: 'out', payload, meta: { volatile: true } })
  await app.open()
  volatile('first')
  // More than the system's buffers take at once.
  app.dispatch(app.socket.send(new Uint8Array(24 * 2 ** 20)))
  volatile('dropped')
  app.dispatch({ type: 'out', payload: 'kept' })
  await expect.poll(() => server.received).toHaveLength(3)
  volatile('last')
  await expect
    .poll(() => server.received.map(({ payload }) => payload))
    .toEqual(['first', undefined, 'kept', 'last'])
  expect(app.payloads(app.socket.actions.sendFailed)).toEqual([])
})
