import { expect, test } from 'vitest'
import { fakeApp, pass } from '../socket/fakeNetwork'
import { createSocketStore } from '../support/socketStore'
import { startWsServer } from '../support/wsServer'

test('several URLs carry strings and objects, and each comes back at a fixed interval', async () => {
  const [quotes, news] = [await startWsServer(), await startWsServer()]
  const app = createSocketStore({
    url: () => ({ quotes: quotes.url, news: news.url }),
    reconnect: { delay: () => 7 },
  })
  const events = (name) => app.payloads(app.socket.actions[name])
  app.dispatch(app.socket.connect())
  app.dispatch(app.socket.send({ subscribe: 'ACME' }, { id: 'quotes' }))
  app.dispatch(app.socket.send('headlines', { id: 'news' }))
  await expect
    .poll(() => [quotes.received, news.received])
    .toEqual([[{ subscribe: 'ACME' }], ['headlines']])

  quotes.send({ ACME: 3 })
  await expect.poll(() => events('messageReceived')).toEqual([{ id: 'quotes', data: { ACME: 3 } }])
  for (const openings of [3, 4]) {
    news.drop()
    await expect.poll(() => events('opened')).toHaveLength(openings)
  }
  expect(events('retryScheduled')).toMatchObject(Array(2).fill({ id: 'news', delay: 7 }))
})

test('a quiet line gets a text heartbeat, which needs no answer', async () => {
  const server = await startWsServer()
  const app = createSocketStore({ url: server.url, heartbeat: { message: 'beat', interval: 5 } })
  await app.open()
  await expect.poll(() => server.received.slice(0, 3)).toEqual(['beat', 'beat', 'beat'])
  expect(server.handshakes).toHaveLength(1)
})

test('traffic in either direction postpones the heartbeat', async () => {
  const app = fakeApp({ heartbeat: { interval: 1000 } })
  const wire = await app.open()
  await pass(900).then(() => wire.say('news'))
  await pass(900).then(() => app.dispatch(app.socket.send('hello')))
  await pass(999)
  expect(wire.sent).toEqual(['hello'])
  await pass(1)
  expect(wire.sent).toEqual(['hello', 'ping'])
})
