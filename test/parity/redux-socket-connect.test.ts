import { socketIo } from 'rtk-reflex/socket.io'
import { io } from 'socket.io-client'
import { expect, test } from 'vitest'
import { typesOf } from '../socket/setup'
import { startSocketIoServer } from '../support/socketIoServer'
import { createSocketStore } from '../support/socketStore'

const transport = socketIo(io, { event: 'redux' })

test.each([
  ['those that opt in', false, ['marked']],
  ['all', true, ['unmarked', 'marked']],
])('%s travel on a named event, both ways', async (_, send, types) => {
  const server = await startSocketIoServer((client) =>
    client.on('redux', (action) => client.emit('redux', action)),
  )
  const app = createSocketStore({ url: server.url, transport, send })
  await app.open()
  app.dispatch({ type: 'unmarked' })
  app.dispatch({ type: 'marked', meta: { send: true } })
  await expect.poll(() => typesOf(app.incoming())).toEqual(types)
  expect(server.events).toEqual(types.map((type) => ['redux', { type }]))
})

test('connecting, an error and reconnecting are actions', async () => {
  const server = await startSocketIoServer()
  const app = createSocketStore({ url: server.url, transport })
  await app.open()
  server.drop()
  await expect.poll(() => app.payloads('socket/opened')).toHaveLength(2)
  expect(app.payloads('socket/closed')).toMatchObject([{ code: 'lost', status: 'reconnecting' }])
  expect(app.payloads('socket/retryScheduled')).toMatchObject([{ attempt: 1 }])
})
