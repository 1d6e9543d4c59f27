import { emit, socket } from 'sample:migrating/dux'
import { expect, test } from 'vitest'
import { startSocketIoServer } from '../support/socketIoServer'
import { createSocketStore, storeWith } from '../support/socketStore'
import { startWsServer } from '../support/wsServer'

test('a Socket.IO socket that comes late emits any event, and maps events to actions', async () => {
  const server = await startSocketIoServer()
  const app = storeWith(socket)
  app.dispatch(emit('add user', 'Ada', [1, 2]))
  app.dispatch(emit('typing'))
  await app.open({ url: server.url })
  await expect.poll(() => server.events).toEqual([['add user', 'Ada', [1, 2]], ['typing']])

  server.io.emit('unmapped', 1)
  server.io.emit('new message', 'hi')
  server.io.emit('moved', 3, 4)
  await expect.poll(app.incoming).toMatchObject([
    { type: 'chat/added', payload: 'hi' },
    { type: 'cursor/moved', payload: { x: 3, y: 4 } },
  ])
})

test('a native socket maps named events with toMessage and toAction', async () => {
  const server = await startWsServer({
    onMessage: ({ event, data }, reply) => reply({ event: `${event} done`, data }),
  })
  const app = createSocketStore({
    url: server.url,
    toMessage: ({ type, payload }) => ({ event: type, data: payload }),
    toAction: ({ event, data }) => event === 'add user done' && { type: 'added', payload: data },
  })
  await app.open()
  app.dispatch(emit('add user', 'Ada'))
  await expect.poll(() => app.payloads('added')).toEqual([['Ada']])
})
