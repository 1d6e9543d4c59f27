import { once } from 'node:events'
import { createServer } from 'node:http'
import { createSocket, webSocket } from 'rtk-reflex'
import { socket as bridge } from 'sample:migrating/bridge'
import sockjs from 'sockjs'
import { expect, onTestFinished, test } from 'vitest'
import { captureErrors, connected } from '../socket/setup'
import { createSocketStore, storeWith } from '../support/socketStore'
import { startWsServer } from '../support/wsServer'

test('two named bridges share a store, one unfolding actions and one raw', async () => {
  const echo = { onMessage: (message, reply) => reply(message) }
  const [one, two] = [await startWsServer(echo), await startWsServer(echo)]
  const raw = createSocket({ name: 'raw', url: two.url, receive: false })
  const app = createSocketStore({ name: 'main', url: one.url }, () => ({
    reducer: { raw: raw.reducer },
    middleware: [raw.middleware],
  }))
  onTestFinished(() => void app.dispatch(raw.disconnect()))
  app.dispatch(raw.connect())
  await app.open()

  const action = { type: 'FAILED', payload: 'why', error: true }
  app.dispatch({ ...action, meta: { send: true } })
  await expect.poll(app.incoming).toMatchObject([action])
  app.dispatch({ type: 'RAW', meta: { send: 'raw' } })
  await expect
    .poll(() => app.payloads('raw/messageReceived'))
    .toEqual([{ id: 'default', data: { type: 'RAW' } }])
  expect([one.received, two.received]).toEqual([[action], [{ type: 'RAW' }]])
})

test.each([
  ['arraybuffer', ArrayBuffer],
  ['blob', Blob],
])('bytes go out and come back in the form %s', async (binaryType, Class) => {
  captureErrors()
  const app = await connected(
    { transport: webSocket({ binaryType }) },
    { onMessage: (bytes, _, client) => client.send(bytes) },
  )
  app.dispatch(app.socket.send(new Blob([new Uint8Array([200, 1])])))
  await expect.poll(app.incoming).toMatchObject([{ payload: { data: expect.any(Class) } }])
  expect(app.server.received).toEqual([Buffer.from([200, 1])])
})

test('SockJS carries actions both ways, and reconnects', async () => {
  const clients = []
  const http = createServer().listen(0, '127.0.0.1')
  const server = sockjs.createServer({ log() {} })
  server.installHandlers(http, { prefix: '/sockjs' })
  server.on('connection', (client) => {
    clients.push(client)
    client.on('data', (text) => client.write(text))
  })
  await once(http, 'listening')
  onTestFinished(() => {
    http.close()
    http.closeAllConnections()
  })

  const app = storeWith(bridge)
  await app.open({ url: `http://127.0.0.1:${http.address().port}/sockjs` })
  clients[0].close()
  await expect.poll(() => app.payloads('bridge/opened')).toHaveLength(2)
  app.dispatch({ type: 'SAY', payload: 'hi', meta: { send: true } })
  await expect.poll(app.incoming).toMatchObject([{ type: 'SAY', payload: 'hi' }])
})
