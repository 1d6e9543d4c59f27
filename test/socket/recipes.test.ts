import { once } from 'node:events'
import { createServer } from 'node:http'
import { configureStore } from '@reduxjs/toolkit'
import * as quotes from 'sample:recipes/feed'
import { createNativeSocket } from 'sample:recipes/native'
import * as token from 'sample:recipes/token'
import { expect, onTestFinished, test, vi } from 'vitest'
import { storeWith } from '../support/socketStore'
import { startWsServer } from '../support/wsServer'
import { fakeNetwork, pass } from './fakeNetwork'

function stubGlobal(name, value) {
  vi.stubGlobal(name, value)
  onTestFinished(() => void vi.unstubAllGlobals())
}

/** An HTTP server that stands for the page's origin. The test answers its `responses`. */
async function startOrigin() {
  const responses = []
  const http = createServer((_, response) => responses.push(response)).listen(0, '127.0.0.1')
  await once(http, 'listening')
  onTestFinished(() => {
    http.close()
    http.closeAllConnections()
  })
  stubGlobal('location', new URL(`http://127.0.0.1:${http.address().port}`))
  return () => vi.waitUntil(() => responses.shift(), { timeout: 20_000, interval: 5 })
}

function storeOf(socket, reducer, ...others) {
  const store = configureStore({
    reducer: { ...reducer, [socket.reducerPath]: socket.reducer },
    middleware: (getDefault) =>
      getDefault().prepend([...others, socket].map((each) => each.middleware)),
  })
  onTestFinished(() => void store.dispatch(socket.disconnect()))
  return store
}

test('a feed is subscribed to per key, and again after a reconnect', async () => {
  const server = await startWsServer()
  const symbols = (state = ['A', 'B'], { type, payload }) => (type === 'watch' ? payload : state)
  const quote = (state = null, action) => (quotes.quoted.match(action) ? action.payload : state)
  const store = storeOf(quotes.feed, { symbols, quote }, quotes.reactions)
  const heard = () => server.received.map(({ op, symbol }) => `${op} ${symbol}`)
  store.dispatch(quotes.feed.connect({ url: server.url }))
  await expect.poll(heard).toEqual(['subscribe A', 'subscribe B'])

  server.send({ s: 'A', p: 3 })
  await expect.poll(() => store.getState().quote).toEqual({ symbol: 'A', price: 3 })
  store.dispatch({ type: 'watch', payload: ['B', 'C'] })
  await expect.poll(() => heard().slice(2)).toEqual(['unsubscribe A', 'subscribe C'])
  server.drop()
  await expect.poll(() => heard().slice(4)).toEqual(['subscribe B', 'subscribe C'])
})

test('an expired token is replaced, until the user is signed out', async () => {
  const [server, nextRequest] = [await startWsServer(), await startOrigin()]
  const app = storeWith(token.socket)
  app.dispatch(token.socket.connect({ url: `${server.url}/live` }))
  for (const [index, text] of ['old', 'new&'].entries()) {
    ;(await nextRequest()).end(text)
    await expect.poll(() => app.payloads('socket/opened')).toHaveLength(index + 1)
    server.wss.clients.forEach((client) => client.close(1008, 'Expired'))
  }
  ;(await nextRequest()).writeHead(401).end()
  await app.until('failed')
  expect(server.handshakes.map(({ url }) => url)).toEqual(['/live?token=old', '/live?token=new%26'])
  expect(app.connection().error).toEqual({ code: 'prepare-failed', message: 'Signed out' })
})

test("React Native's signals probe an open line and retry a lost one", async () => {
  const network = fakeNetwork()
  stubGlobal('WebSocket', network.WebSocket)
  const on = {}
  const appState = {
    addEventListener: (_, listener) => ((on.app = listener), { remove: () => delete on.app }),
  }
  const netInfo = {
    addEventListener(listener) {
      on.net = listener
      listener({ isConnected: true })
      return () => delete on.net
    },
  }
  const app = storeWith(createNativeSocket(appState, netInfo))
  app.dispatch(app.socket.connect({ url: 'ws://127.0.0.1/fake' }))
  await pass()
  const [wire] = network.sockets
  wire.accept()
  on.app('background')
  expect(wire.sent).toEqual([])
  on.app('active')
  expect(wire.sent).toEqual(['ping'])

  on.net({ isConnected: false })
  wire.drop()
  await pass()
  on.net({ isConnected: true })
  await pass()
  expect(network.live()).toHaveLength(1)
  app.dispatch(app.socket.disconnect())
  expect(on).toEqual({})
})
