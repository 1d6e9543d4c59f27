import { expect, test, vi } from 'vitest'
import { createSocketStore } from '../support/socketStore'
import { startWsServer } from '../support/wsServer'

test('marked actions go out, and messages come in as actions', async () => {
  const server = await startWsServer()
  const app = createSocketStore({ url: server.url, send: 'chat/' })
  await app.open()

  app.dispatch({ type: 'local/only' })
  app.dispatch({ type: 'chat/posted', payload: 'hi' })
  await expect.poll(() => server.received).toEqual([{ type: 'chat/posted', payload: 'hi' }])

  server.send({ type: 'chat/added', payload: 'hello' })
  await expect.poll(app.incoming).toMatchObject([
    {
      type: 'chat/added',
      payload: 'hello',
      meta: { from: { socket: 'socket', connection: 'default' } },
    },
  ])
})

test('a full life cycle on a default store logs nothing', async () => {
  const logs = ['error', 'warn'].map((level) => vi.spyOn(console, level))
  const server = await startWsServer({
    onMessage: ({ requestId }, reply) =>
      requestId && reply({ type: 'answer', payload: 7, requestId }),
  })
  const app = createSocketStore({ url: server.url, send: 'chat/' })
  app.dispatch({ type: 'chat/first' })
  expect(app.connection().queued).toBe(1)
  await app.open()
  const reply = await app.dispatch(app.socket.request({ type: 'question' })).unwrap()
  server.drop()
  await expect.poll(() => app.payloads(app.socket.actions.opened)).toHaveLength(2)
  app.dispatch(app.socket.disconnect())

  expect(reply.payload).toBe(7)
  expect(server.received.map(({ type }) => type)).toEqual(['chat/first', 'question'])
  const events = new Set(Object.values(app.socket.actions).map(({ type }) => type))
  expect(
    app.actions.filter(({ type }) => events.has(type)).map(({ type }) => type.slice(7)),
  ).toEqual(['connecting', 'opened', 'closed', 'retryScheduled', 'connecting', 'opened', 'closed'])
  expect(app.connection().status).toBe('idle')
  // RTK's checks also warn when they are slow, which a busy machine makes them.
  const logged = logs.flatMap((log) => log.mock.calls)
  expect(logged.filter(([text]) => !/Middleware took \d+ms/.test(text))).toEqual([])
})
