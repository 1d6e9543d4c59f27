import { reliable } from 'rtk-reflex'
import { expect, test } from 'vitest'
import { gate, range, serve, until } from '../server/setup'
import { createSocketStore } from '../support/socketStore'

async function connected(url, options?) {
  const app = createSocketStore({ url, transport: reliable(), send: 'out', ...options })
  await app.open()
  return { ...app, events: (name) => app.payloads(app.socket.actions[name]) }
}

test('actions sent during close() are run by the next server, once and in order', async () => {
  const handled = []
  const slow = gate()
  const effect = async ({ payload }) => {
    handled.push(payload)
    await slow.opened
  }
  const first = await serve()
  first.server.startListening({ type: 'out', effect })
  const next = await serve()
  next.server.startListening({ type: 'out', effect })
  const urls = [first.url, next.url]
  const app = await connected(first.url, { prepare: () => ({ url: urls.shift() }) })

  app.dispatch({ type: 'out', payload: 0 })
  await until(() => handled.length)
  const closing = first.server.close()
  for (const n of range(10)) app.dispatch({ type: 'out', payload: n + 1 })
  await new Promise((resolve) => setImmediate(resolve))
  slow.open()
  await closing
  await expect.poll(() => handled).toEqual(range(11))
  expect(app.events('sendFailed')).toEqual([])
})

test('60 requests at once each get their reply of 1 MB', async () => {
  const { server, url } = await serve()
  server.startListening({ type: 'ask', effect: () => 'x'.repeat(1e6) })
  const app = await connected(url)
  const ask = () => app.dispatch(app.socket.request({ type: 'ask' }, { timeout: 30_000 })).unwrap()
  const replies = await Promise.all(range(60).map(ask))
  expect(replies.map(({ payload }) => payload.length)).toEqual(range(60).map(() => 1e6))
  expect(app.events('closed')).toEqual([])
})

test.each(['x', '"', '\u0001', '語', '😀'])(
  'the largest action of %j passes in parts, both ways',
  async (character) => {
    const maxPayload = 100_000
    const { server, url } = await serve({ limits: { maxPayload, burst: 10, rate: 10 } })
    server.startListening({ type: 'ask', effect: ({ payload }) => payload })
    const app = await connected(url)
    const size = Buffer.byteLength(JSON.stringify(character)) - 2
    const payload = character.repeat(Math.floor((maxPayload - 50) / size))
    const reply = await app.dispatch(app.socket.request({ type: 'ask', payload })).unwrap()
    expect(reply.payload).toBe(payload)
    expect(app.events('closed')).toEqual([])
  },
)

test('requests that fill the window can still be cancelled', async () => {
  const { server, url } = await serve({ limits: { maxBuffered: 100_000 } })
  const started = []
  server.startListening({
    type: 'ask',
    effect: ({ meta }, { signal }) =>
      new Promise((resolve) => {
        started.push(meta.n)
        signal.addEventListener('abort', resolve)
      }),
  })
  server.startListening({ type: 'last', effect: () => 'done' })
  const app = await connected(url)
  const payload = 'x'.repeat(30_000)
  const requests = range(20).map((n) =>
    app.dispatch(app.socket.request({ type: 'ask', payload, meta: { n } })),
  )
  const last = app.dispatch(app.socket.request({ type: 'last' }))
  await until(() => started.length > 1)
  for (const request of requests) request.abort()
  expect((await last.unwrap()).payload).toBe('done')
  expect(app.events('closed')).toEqual([])
})
