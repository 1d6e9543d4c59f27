import { configureStore } from '@reduxjs/toolkit'
import { expect, test } from 'vitest'
import { ioClient, serveIo } from '../server/ioSetup'
import { note, until } from '../server/setup'

async function setUp() {
  const ids = []
  const { server, ioUrl } = await serveIo({
    canRelay: () => true,
    onConnect: ({ client }) => ids.push(client.id),
  })
  const store = configureStore({
    reducer: (notes: unknown[] = [], { type, payload }) =>
      type === 'note' ? [...notes, payload] : notes,
    middleware: (getDefault) => getDefault().concat(server.middleware),
  })
  server.startListening({ type: 'note', effect: (action) => void store.dispatch(action) })
  const clients = [await ioClient(ioUrl), await ioClient(ioUrl)]
  await until(() => ids.length === 2)
  return { store, ids, clients, received: () => clients.map(({ received }) => received) }
}

test('a server store sends to all, to one, or to all but one', async () => {
  const { store, ids, received } = await setUp()
  store.dispatch(note('nobody'))
  store.dispatch(note('one', { client: ids[0] }))
  store.dispatch(note('others', { broadcast: true, client: ids[0] }))
  store.dispatch(note('all', { broadcast: true, local: false }))
  await expect.poll(received).toEqual([
    [note('one'), note('all')],
    [note('others'), note('all')],
  ])
  expect(store.getState()).toEqual(['nobody', 'one', 'others'])
})

test("a client's action reaches the server's store, and with broadcast the other clients", async () => {
  const { store, clients, received } = await setUp()
  await clients[0].socket.emitWithAck('action', note('server only'))
  await clients[0].socket.emitWithAck('action', note('shared', { broadcast: true }))
  await expect.poll(received).toEqual([[], [note('shared')]])
  expect(store.getState()).toEqual(['server only', 'shared'])
})
