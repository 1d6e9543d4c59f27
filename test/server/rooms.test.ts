import { reliable } from 'rtk-reflex'
import { expect, test } from 'vitest'
import { createSocketStore } from '../support/socketStore'
import { range, serve } from './setup'

async function connected(options, rooms = []) {
  const { server, url } = await serve({ canJoin: () => true, ...options })
  server.startListening([
    { type: 'move/in', effect: ({ payload }, api) => api.join(payload) },
    { type: 'move/out', effect: ({ payload }, api) => api.leave(payload) },
  ])
  const app = createSocketStore({ url, transport: reliable(), send: 'move/', rooms: () => rooms })
  await app.open()
  return {
    ...app,
    isIn: (...names) => expect.poll(() => app.connection().rooms.toSorted()).toEqual(names),
    refusals: () => app.payloads(app.socket.actions.joinRefused),
  }
}

test("a room that does not fit beside the server's choices is refused, and the line stays", async () => {
  const onConnect = (api) => api.join('own')
  const app = await connected({ limits: { maxRooms: 2 }, onConnect }, ['a', 'b'])
  await app.isIn('a', 'own')
  await expect.poll(app.refusals).toMatchObject([{ room: 'b', code: 'too-many-rooms' }])
  expect(app.payloads(app.socket.actions.closed)).toEqual([])
})

test('a session resumes though its stored rooms no longer fit beside those of onConnect', async () => {
  let connections = 0
  const onConnect = (api) => ++connections > 1 && api.join('visit 2')
  const app = await connected({ limits: { maxRooms: 1 }, onConnect })
  app.dispatch({ type: 'move/in', payload: 'visit 1' })
  await app.isIn('visit 1')
  app.dispatch(app.socket.reconnect())
  await expect.poll(app.refusals).toMatchObject([{ room: 'visit 1', code: 'too-many-rooms' }])
  await app.isIn('visit 2')
})

test('a client that the server took out of a room stays out until it joins again', async () => {
  const app = await connected()
  app.dispatch(app.socket.join('r'))
  await app.isIn('r')
  app.dispatch({ type: 'move/out', payload: 'r' })
  await app.isIn()
  app.dispatch(app.socket.join('other'))
  await app.isIn('other')
  app.dispatch(app.socket.join('r'))
  await app.isIn('other', 'r')
  expect(app.refusals()).toEqual([])
})

test('a client with more rooms than the rate would let it name in time opens, and resumes', async () => {
  const rooms = range(100).map(String).toSorted()
  const app = await connected({ limits: { rate: 2 } }, rooms)
  await app.isIn(...rooms)
  app.dispatch(app.socket.reconnect())
  await app.isIn(...rooms)
  expect(app.payloads(app.socket.actions.closed)).toMatchObject([{ code: 1000 }])
})
