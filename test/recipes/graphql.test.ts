import { EventEmitter, on, once } from 'node:events'
import { createRequire } from 'node:module'
import { useServer } from 'graphql-ws/use/ws'
import { quoted, reactions, refused, socket } from 'sample:other-servers/graphql'
import { expect, onTestFinished, test, vi } from 'vitest'
import { WebSocketServer } from 'ws'
import { storeWith } from '../support/socketStore'

// Vite would pick graphql's ES build, a different copy from the one that graphql-ws loads.
const { buildSchema } = createRequire(import.meta.url)('graphql')
const schema = buildSchema(`
  type Query { unused: Int }
  type Quote { symbol: String!, price: Int! }
  type Subscription { quote(symbol: String!): Quote! }
`)

async function startServer({ port = 0, ...options } = {}) {
  const market = new EventEmitter()
  const wss = new WebSocketServer({ host: '127.0.0.1', port })
  function quote({ symbol }) {
    if (symbol === 'NONE') throw new Error('No such symbol')
    return on(market, symbol)
  }
  // `on` yields each event's arguments as a list.
  schema.getSubscriptionType().getFields().quote.resolve = ([value]) => value
  const graphql = useServer({ schema, roots: { subscription: { quote } }, ...options }, wss)
  await once(wss, 'listening')
  let stopped
  const stop = () => (stopped ??= graphql.dispose())
  onTestFinished(stop)
  return {
    wss,
    stop,
    port: wss.address().port,
    subscribed: () => market.eventNames().filter((name) => name !== 'error'),
    publish: (symbol, price) => market.emit(symbol, { symbol, price }),
  }
}

function connect({ port }, symbols) {
  const client = storeWith(socket, () => ({
    reducer: {
      symbols: (state = symbols, { type, payload }) => (type === 'show' ? payload : state),
    },
    middleware: [reactions.middleware],
  }))
  client.dispatch(socket.connect({ url: `ws://127.0.0.1:${port}` }))
  return client
}

test('subscriptions follow the state', async () => {
  const server = await startServer()
  const { dispatch, payloads } = connect(server, ['A', 'B'])
  await expect.poll(server.subscribed).toEqual(['A', 'B'])
  server.publish('B', 2)
  await expect.poll(() => payloads(quoted)).toEqual([{ symbol: 'B', price: 2 }])

  dispatch({ type: 'show', payload: ['B', 'C'] })
  await expect.poll(server.subscribed).toEqual(['B', 'C'])
})

test('subscriptions are made again after the server restarts', async () => {
  const first = await startServer()
  const { payloads } = connect(first, ['A'])
  await expect.poll(first.subscribed).toEqual(['A'])
  await first.stop()

  const second = await startServer({ port: first.port })
  await expect.poll(second.subscribed).toEqual(['A'])
  second.publish('A', 1)
  await expect.poll(() => payloads(quoted)).toEqual([{ symbol: 'A', price: 1 }])
  expect(payloads(socket.actions.sendFailed)).toEqual([])
})

test('nothing is subscribed to before the server has accepted the connection', async () => {
  let accept
  const server = await startServer({ onConnect: () => new Promise((done) => (accept = done)) })
  const { connection, payloads } = connect(server, ['A'])
  await vi.waitUntil(() => accept, { timeout: 10_000 })
  expect(connection().status).toBe('connecting')

  accept(true)
  await expect.poll(server.subscribed).toEqual(['A'])
  expect(payloads(socket.actions.closed)).toEqual([])
})

test("the server's ping is answered", async () => {
  const server = await startServer()
  await connect(server, []).until('open')
  const [ws] = server.wss.clients
  ws.send('{"type":"ping"}')
  const [answer] = await once(ws, 'message')
  expect(JSON.parse(answer)).toEqual({ type: 'pong' })
})

test('a subscription that the server refuses is reported', async () => {
  const { payloads } = connect(await startServer(), ['NONE'])
  await expect.poll(() => payloads(refused)).toMatchObject([[{ message: 'No such symbol' }]])
})
