import { combineSlices, configureStore, createDynamicMiddleware } from '@reduxjs/toolkit'
import { skipToken } from '@reduxjs/toolkit/query'
import { createLiveQueries } from 'rtk-reflex/query'
import { expect, test } from 'vitest'
import { startBackend } from './backend'
import {
  controls,
  createApp,
  createParts,
  inRooms,
  openApp,
  pause,
  room,
  setUp,
  silenceErrors,
} from './setup'

test('an injected endpoint can be added once it exists', async () => {
  const { api, live, dispatch, store, backend } = await openApp({ rule: null })
  expect(() => live.add('late', inRooms)).toThrow('"api" has no query endpoint "late"')
  const { late } = api.injectEndpoints({
    endpoints: (build) => ({ late: build.query({ query: String }) }),
  }).endpoints
  live.withTypes().add('late', inRooms)
  dispatch(late.initiate('a'))
  await expect.poll(() => live.selectors.selectStatus(store.getState(), 'late', 'a')).toBe('live')
  backend.write('a', 'x', 'one')
  await expect.poll(() => late.select('a')(store.getState()).data).toEqual({ x: 'one' })
})

test('`add` takes on the entries that exist, in mid-fetch too, and its removal lets them go', async () => {
  const app = await openApp({ rule: null })
  const { backend } = app
  await app.load('a')
  backend.isHolding = true
  app.load('b')
  const answer = await backend.nextFetch()
  backend.release()
  for (const board of 'ab') backend.write(board, 'x', 'missed')
  const remove = app.live.add('getCards', inRooms)
  expect(app.status('a')).toBe('connecting')
  await app.becomes('a', 'live')
  await pause()
  answer()
  await app.becomes('b', 'live')
  expect([app.data('a'), app.data('b')]).toEqual([{ x: 'missed' }, { x: 'missed' }])

  remove()
  backend.write('a', 'x', 'unheard')
  await app.isIn([])
  expect([app.status('a'), app.data('a')]).toEqual(['idle', { x: 'missed' }])
})

test('each store has its own entries, and `add` reaches them all', async () => {
  const parts = createParts(await startBackend(), { rule: null })
  const [one, two] = [createApp(parts), createApp(parts)]
  await Promise.all([one.open(), two.open(), one.load('a'), two.load('b')])
  parts.live.add('getCards', inRooms)
  await one.isIn([room('a')])
  await two.isIn([room('b')])
  parts.backend.write('a', 'x', 'one')
  await one.holds('a', { x: 'one' })
  expect([one.status('b'), two.status('a')]).toEqual(['idle', 'idle'])
})

test('a store that is dropped is collected', async () => {
  const { socket, api, live } = createParts(await startBackend())
  const { state, ref } = (() => {
    const { getState } = configureStore({
      reducer: combineSlices(socket, api, live),
      middleware: (getDefault) => getDefault().concat(live.middleware),
    })
    return { state: getState().liveQueries, ref: new WeakRef(getState) }
  })()
  expect(state).toEqual({})
  await expect
    .poll(() => (globalThis.gc(), ref.deref() && 'held'), { interval: 50 })
    .toBeUndefined()
})

test.each([
  ['api', 'socket', 'live'],
  ['live', 'api', 'socket'],
  ['live', 'socket', 'api'],
])('it works when %s, %s and %s are loaded in turn', async (...order) => {
  const parts = createParts(await startBackend())
  const reducer = combineSlices({ first: (state = 0) => state })
  const dynamic = createDynamicMiddleware()
  const store = configureStore({
    reducer,
    middleware: (getDefault) => getDefault().concat(dynamic.middleware),
  })
  const app = controls(parts, store)
  expect(app.status('a')).toBe('idle')
  for (const name of order) {
    reducer.inject(parts[name])
    dynamic.addMiddleware(parts[name].middleware)
    // Both take effect at the next action.
    store.dispatch({ type: 'loaded' })
    if (name === 'api') await app.load('a')
    if (name === 'socket') await app.open()
  }
  await app.becomes('a', 'live')
  parts.backend.write('a', 'x', 'one')
  await app.holds('a', { x: 'one' })
})

test('`id` chooses the connection', async () => {
  const app = await setUp({ id: 'feed' })
  await app.open({ id: 'feed', url: `${app.backend.proxy.url}/live` })
  await app.follow('a')
  app.backend.write('a', 'x', 'one')
  await app.holds('a', { x: 'one' })
})

test('a `room` that throws is reported, and harms no other entry', async () => {
  const logged = silenceErrors()
  const app = await openApp({ rule: { ...inRooms, room: (board) => room(board.trim()) } })
  await app.load(7)
  await app.follow('a')
  expect(app.status(7)).toBe('idle')
  expect(logged).toHaveBeenCalledWith('Live queries "liveQueries":', expect.any(TypeError))
})

test('wrong names and options throw', async () => {
  const { api, socket, live, store, status } = await setUp()
  for (const name of ['getCard', 'saveCard', 'constructor', '__proto__']) {
    const message = `"api" has no query endpoint "${name}"`
    expect(() => live.add(name, inRooms)).toThrow(message)
    expect(() => live.selectors.selectStatus(store.getState(), name)).toThrow(message)
  }
  expect(() => live.add('getCards', { ...inRooms, rooms: room })).toThrow('no option rooms')
  expect(() => live.add('getCards', { room })).toThrow('actionCreator must be')
  expect(() => live.add('getCards', { ...inRooms, room: 'a' })).toThrow('room must be a function')
  expect(() => createLiveQueries({ socket })).toThrow('api must be')
  expect(() => createLiveQueries({ api })).toThrow('socket must be')
  expect(() => createLiveQueries({ api, socket, id: 1 })).toThrow('id must be a string')
  expect(status(skipToken)).toBe('idle')
})
