import { once } from 'node:events'
import { createServer } from 'node:http'
import { ordered, shipped, socket } from 'sample:other-servers/stomp'
import StompServer from 'stomp-broker-js'
import { expect, onTestFinished, test } from 'vitest'
import { storeWith } from '../support/socketStore'

/** A broker that wants a beat every 500 ms, and ships whatever is ordered. */
async function startBroker() {
  const http = createServer().listen(0, '127.0.0.1')
  await once(http, 'listening')
  const broker = new StompServer({ server: http, heartbeat: [0, 500], heartbeatErrorMargin: 5000 })
  const ship = (body) => broker.send('/topic/shipped', {}, body)
  broker.subscribe('/queue/orders', ship)
  const drop = () => broker.socket.clients.forEach((ws) => ws.terminate())
  onTestFinished(() => {
    drop()
    http.close()
  })
  return { broker, ship, drop, url: `ws://127.0.0.1:${http.address().port}/stomp` }
}

test('an order that waited for the connection is shipped, also after a reconnect', async () => {
  const { url, drop } = await startBroker()
  const { dispatch, payloads, until } = storeWith(socket)
  const orders = [{ item: 'café' }, { item: 'two\n\nlines\0' }]
  dispatch(ordered(orders[0]))
  dispatch(socket.connect({ url }))
  await expect.poll(() => payloads(shipped)).toEqual([orders[0]])

  drop()
  await until('reconnecting')
  dispatch(ordered(orders[1]))
  await expect.poll(() => payloads(shipped)).toEqual(orders)
})

test('a broker that is sending all the while still gets its beats', async () => {
  const { broker, ship, url } = await startBroker()
  const { open, payloads } = storeWith(socket)
  await open({ url })
  let beats = 0
  for (const ws of broker.socket.clients) ws.on('message', (data) => data === '\n' && beats++)
  const timer = setInterval(ship, 20, '{"item":"tea"}')
  onTestFinished(() => clearInterval(timer))

  await expect.poll(() => beats).toBeGreaterThanOrEqual(3)
  expect(payloads(shipped)).toContainEqual({ item: 'tea' })
  expect(payloads(socket.actions.closed)).toEqual([])
})

test("a broker's refusal ends the attempt with its reason", async () => {
  const { broker, url } = await startBroker()
  broker.addMiddleware('connect', () => false)
  const { dispatch, connection } = storeWith(socket)
  dispatch(socket.connect({ url }))
  await expect
    .poll(() => connection().error)
    .toEqual({ code: 'on-open-failed', message: 'CONNECTION ERROR' })
})
