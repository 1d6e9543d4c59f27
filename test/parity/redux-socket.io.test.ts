import { socketIo } from 'rtk-reflex/socket.io'
import { socket } from 'sample:migrating/reduxSocketIo'
import { io } from 'socket.io-client'
import { expect, test } from 'vitest'
import { typesOf } from '../socket/setup'
import { startSocketIoServer } from '../support/socketIoServer'
import { createSocketStore, storeWith } from '../support/socketStore'

test.each([
  ['prefixes', ['post/', 'get/']],
  ['a function', ({ type }) => type !== 'local'],
])('actions are picked by %s', async (_, send) => {
  const server = await startSocketIoServer()
  const app = createSocketStore({ url: server.url, transport: socketIo(io), send })
  await app.open()
  for (const type of ['post/a', 'local', 'get/b']) app.dispatch({ type })
  await expect
    .poll(() => server.events)
    .toEqual([
      ['action', { type: 'post/a' }],
      ['action', { type: 'get/b' }],
    ])
})

test('an action is optimistic, pessimistic, or has a separate local one', async () => {
  const server = await startSocketIoServer((client) =>
    client.on('action', ({ data }) => client.emit('action', { type: 'message', data })),
  )
  const app = storeWith(socket)
  app.reactions.startListening({
    type: 'server/save',
    effect: () => void app.dispatch({ type: 'saving' }),
  })
  await app.open({ url: server.url })
  const from = app.actions.length
  app.dispatch({ type: 'server/optimistic', data: 1 })
  app.dispatch({ type: 'server/pessimistic', data: 2, meta: { local: false } })
  app.dispatch({ type: 'server/save', data: 3, meta: { local: false } })
  expect(typesOf(app.actions.slice(from))).toEqual(['server/optimistic', 'saving'])
  await expect
    .poll(app.incoming)
    .toMatchObject([1, 2, 3].map((data) => ({ type: 'message', data })))
})
