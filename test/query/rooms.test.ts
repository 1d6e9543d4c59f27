import { createAction } from '@reduxjs/toolkit'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { cardChanged, cardRemoved } from './backend'
import { inRooms, openApp, pause, room, update } from './setup'

const change = (id, text) => cardChanged({ id, text })
const statusesOf = ({ actions, live }) =>
  actions.filter(live.actions.updated.match).flatMap(({ payload }) => Object.values(payload))

test('an entry that was fetched before its room was live is fetched again', async () => {
  let admit
  const app = await openApp({
    server: { canJoin: () => new Promise((resolve) => (admit = resolve)) },
  })
  await app.load('a')
  app.backend.write('a', 'x', 'missed')
  await expect.poll(() => admit).toBeDefined()
  await pause()
  expect([app.status('a'), app.backend.fetches]).toEqual(['connecting', ['a']])
  admit(true)
  await app.becomes('a', 'live')
  expect([app.data('a'), app.backend.fetches]).toEqual([{ x: 'missed' }, ['a', 'a']])
})

test('a reset refetches the entries of its rooms and no others, also during a fetch', async () => {
  const app = await openApp({ server: { limits: { history: 2 } } })
  const { backend } = app
  await app.follow('a', 'b')
  backend.isHolding = true
  app.refetch('a')
  const answer = await backend.nextFetch()
  await app.goOffline()
  for (const id of 'wxyz') backend.write('a', id, 'missed')
  backend.write('b', 'x', 'replayed')
  await app.goOnline()
  await app.catchUp()
  expect([app.status('a'), app.status('b')]).toEqual(['stale', 'live'])
  backend.release()
  answer()
  await app.becomes('a', 'live')
  expect([app.data('a'), app.data('b')]).toEqual([backend.boards.a, backend.boards.b])
  expect(backend.fetches).toEqual(['a', 'a'])
})

test.each([
  ['with', inRooms],
  ['without', { actionCreator: cardChanged, update }],
])('an entry %s a room is not live between a reconnect and its reset', async (_, rule) => {
  const app = await openApp({
    rule,
    socket: { rooms: () => [room('a')] },
    server: { limits: { history: 2 } },
  })
  await app.isIn([room('a')])
  await app.follow('a')
  app.actions.length = 0
  await app.goOffline()
  for (const id of 'wxyz') app.backend.write('a', id, 'missed')
  await app.goOnline()
  await app.holds('a', app.backend.boards.a)
  expect(statusesOf(app)).toEqual([{ live: 'stale' }, { live: 'live' }])
})

test('a reset outside rooms refetches every entry', async () => {
  const app = await openApp({ server: { limits: { history: 2 } } })
  await app.follow('a', 'b')
  await app.goOffline()
  for (const id of 'wxyz') app.backend.server.broadcast(change(id, 'lost'))
  await app.goOnline()
  await expect.poll(() => app.backend.fetches.toSorted()).toEqual(['a', 'b'])
})

test('an entry without a room hears every room, and is refetched after a reset of any', async () => {
  const app = await openApp({
    rule: { actionCreator: cardChanged, update },
    socket: { rooms: () => [room('a')] },
    server: { limits: { history: 2 } },
  })
  await app.isIn([room('a')])
  await app.follow('a')
  app.backend.write('a', 'v', 'heard')
  await app.holds('a', { v: 'heard' })
  await app.goOffline()
  for (const id of 'wxyz') app.backend.write('a', id, 'missed')
  await app.goOnline()
  await app.holds('a', app.backend.boards.a)
})

test('a fetch made during an outage that missed nothing is enough', async () => {
  const { backend, follow, goOffline, goOnline, refetch, becomes } = await openApp()
  await follow('a')
  await goOffline()
  await refetch('a')
  await goOnline()
  await becomes('a', 'live')
  await pause()
  expect(backend.fetches).toEqual(['a'])
})

test('a room is held until the last of its entries has gone, and the app too has left it', async () => {
  const app = await openApp({
    rule: { ...inRooms, room: (board) => room(board[0]) },
    api: { keepUnusedDataFor: 0 },
  })
  const { backend, dispatch, socket } = app
  const [first, second, third] = await app.follow('a1', 'a2', 'b')
  backend.write('a', 'x', 'both')
  await app.holds('a1', { x: 'both' })
  dispatch(socket.join(room('b')))
  dispatch(socket.leave(room('a')))
  first.unsubscribe()
  third.unsubscribe()
  await app.becomes('b', 'idle')
  await app.catchUp()
  backend.write('a', 'y', 'one')
  await app.holds('a2', { x: 'both', y: 'one' })
  await app.isIn([room('a'), room('b')])
  second.unsubscribe()
  await app.isIn([room('b')])
})

test('a page that leaves and returns while the entry is cached finds it up to date', async () => {
  const { backend, follow, holds, load, status } = await openApp()
  const [subscription] = await follow('a')
  subscription.unsubscribe()
  backend.write('a', 'x', 'meanwhile')
  await holds('a', { x: 'meanwhile' })
  expect(await load('a').unwrap()).toEqual({ x: 'meanwhile' })
  expect([status('a'), backend.fetches]).toEqual(['live', []])
})

test('a new entry of a room that is being left is refetched, and never seems to have failed', async () => {
  const app = await openApp()
  const { backend, dispatch, api } = app
  await app.follow('a')
  const [link] = backend.proxy.links
  link.stall()
  dispatch(api.util.resetApiState())
  await expect.poll(() => backend.server.stats().rooms).toBe(0)
  // The state still lists the room, and the server has yet to get the new join.
  backend.proxy.slow({ delay: 200 }, 'up')
  await app.load('a')
  backend.write('a', 'x', 'missed')
  await expect.poll(() => backend.server.stats().rooms).toBe(1)
  link.resume()
  await app.holds('a', { x: 'missed' })
  expect(statusesOf(app)).not.toContainEqual({ live: 'failed' })
})

test('a refused room fails its entries alone, until it is entered', async () => {
  const open = new Set([room('b')])
  const app = await openApp({ server: { canJoin: (_, name) => open.has(name) } })
  await app.follow('b')
  app.load('a')
  await app.becomes('a', 'failed')
  await app.holds('a', {})
  app.backend.write('a', 'x', 'missed')
  await pause()
  expect([app.status('b'), app.backend.fetches]).toEqual(['live', ['a']])
  open.add(room('a'))
  app.dispatch(app.socket.reconnect())
  await app.becomes('a', 'live')
  expect(app.data('a')).toEqual({ x: 'missed' })
})

test('an entry says so when the server takes it out of its room, or ends the connection', async () => {
  const { backend, follow, becomes, status, dispatch, socket, connection } = await openApp()
  backend.server.startListening({ type: 'expel', effect: (_, api) => api.leave(room('a')) })
  await follow('a', 'b')
  await dispatch(socket.request({ type: 'expel' }))
  await becomes('a', 'failed')
  expect(status('b')).toBe('live')
  backend.server.disconnect(connection().clientId)
  await becomes('b', 'failed')
})

test('without reliable(), an entry with a room fails and takes no update', async () => {
  const app = await openApp({ transport: 'webSocket', rule: inRooms })
  await app.load('a')
  app.backend.write('b', 'x', 'of another board')
  await app.catchUp()
  expect([app.status('a'), app.data('a')]).toEqual(['failed', {}])
  expect(app.actions.find(app.socket.actions.joinRefused.match).payload.code).toBe('unsupported')
})

describe('an action reaches', () => {
  test.each([
    ['one room, if it was volatile', { room: room('a'), volatile: true }, {}],
    ['every entry, if it came outside rooms', {}, { x: 'one' }],
  ])('%s', async (_, target, other) => {
    const { backend, follow, holds, data } = await openApp()
    await follow('a', 'b')
    backend.server.broadcast(change('x', 'one'), target)
    await holds('a', { x: 'one' })
    expect(data('b')).toEqual(other)
  })

  test('the reducers as it does without live queries', async () => {
    const { backend, follow, holds, actions } = await openApp()
    await follow('a')
    backend.write('a', 'x', 'one')
    await holds('a', { x: 'one' })
    expect(actions.find(cardChanged.match).meta).toEqual({
      from: { socket: 'socket', connection: 'default' },
      RTK_autoBatch: true,
    })
  })

  test('the room that the app relays it to, and is taken back if the server refuses', async () => {
    const app = await openApp({ server: { canRelay: () => false } })
    await app.follow('a', 'b')
    app.dispatch(change('y', 'for no room'))
    app.dispatch({ ...change('x', 'mine'), meta: { broadcast: room('a') } })
    expect([app.data('a'), app.data('b')]).toEqual([{ x: 'mine' }, {}])
    await app.holds('a', {})
  })

  test('an entry without a room, if the app dispatched it', async () => {
    const { follow, dispatch, data } = await openApp({ transport: 'webSocket' })
    await follow('a')
    dispatch(cardChanged({ board: 'a', id: 'x', text: 'mine' }))
    expect(data('a')).toEqual({ x: 'mine' })
  })

  test('no entry, if it came on another connection', async () => {
    const app = await openApp({ rule: { actionCreator: cardChanged, update } })
    const { backend, socket } = app
    await app.follow('a')
    app.dispatch(socket.connect({ id: 'other', url: `${backend.proxy.url}/live` }))
    const other = () => socket.selectors.selectConnection(app.store.getState(), 'other')
    await expect.poll(() => other().status).toBe('open')
    backend.server.sendTo(other().clientId, change('x', 'one'))
    await expect.poll(() => app.actions.some(cardChanged.match)).toBe(true)
    expect(app.data('a')).toEqual({})
  })
})

const cardsChanged = createAction('cards/changedMany')

test.each([
  ['that is gathered', inRooms],
  [
    'that gathers',
    {
      room,
      actionCreator: cardsChanged,
      update: (cards, action) => action.payload.forEach((payload) => update(cards, { payload })),
    },
  ],
])('with `coalesce`, a rule for the action %s keeps the rooms apart', async (_, rule) => {
  const coalesce = [{ actionCreator: cardChanged, into: cardsChanged, key: ({ id }) => id }]
  const { backend, follow, holds } = await openApp({ rule, socket: { coalesce } })
  await follow('a', 'b')
  backend.write('a', 'x', 'one')
  backend.write('b', 'x', 'two')
  await holds('a', { x: 'one' })
  await holds('b', { x: 'two' })
})

test('`update` gets what an async schema parsed, and a payload that fails it refetches', async () => {
  const text = z.string().transform(async (value) => value.toUpperCase())
  const schemas = { [cardChanged.type]: z.object({ id: z.string(), text }) }
  const { backend, follow, holds } = await openApp({ socket: { schemas } })
  await follow('a', 'b')
  backend.write('a', 'x', 'one')
  backend.write('b', 'y', 'two')
  await holds('a', { x: 'ONE' })
  await holds('b', { y: 'TWO' })
  backend.write('a', 'x', 7)
  await holds('a', { x: 7 })
})

test('an update through a room visits no other entry', async () => {
  const rule = {
    actionCreator: [cardChanged, cardRemoved],
    room: vi.fn(room),
    update: vi.fn(update),
  }
  const { backend, follow, holds, actions } = await openApp({ rule, over: 'socket' })
  await follow(...'abcdefgh')
  rule.room.mockClear()
  actions.length = 0
  backend.write('a', 'x', 'one')
  await holds('a', { x: 'one' })
  // Each pass over the entries asks for their rooms.
  expect(rule.room).not.toHaveBeenCalled()
  expect(rule.update).toHaveBeenCalledOnce()
  expect(actions).toHaveLength(3)
})
