import {
  combineReducers,
  combineSlices,
  configureStore,
  createDynamicMiddleware,
} from '@reduxjs/toolkit'
import { skipToken } from '@reduxjs/toolkit/query'
import { createAuth } from 'rtk-reflex/auth'
import { createLiveQueries } from 'rtk-reflex/query'
import { authHandlers } from 'rtk-reflex/server'
import { expect, test } from 'vitest'
import { cardChanged, startBackend } from './backend'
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
  transports,
  update,
} from './setup'

test('resetApiState leaves the rooms, and a fetch from before it does no harm', async () => {
  const app = await openApp()
  const { backend } = app
  await app.follow('a', 'b')
  backend.isHolding = true
  app.refetch('a')
  const answer = await backend.nextFetch()
  app.dispatch(app.api.util.resetApiState())
  expect(app.store.getState().liveQueries).toEqual({})
  await app.isIn([])
  backend.release()
  backend.write('a', 'x', 'one')
  await app.follow('a')
  answer()
  await pause()
  await app.becomes('a', 'live')
  expect(app.data('a')).toEqual({ x: 'one' })
})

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

const rehydrating = {
  api: {
    extractRehydrationInfo: (action) => (action.type === 'hydrate' ? action.payload : undefined),
  },
}

/** The state of a server render that loaded board `a`, which has changed since. */
async function renderedState(parts) {
  const onServer = createApp(parts)
  await onServer.load('a')
  parts.backend.write('a', 'x', 'since')
  return JSON.parse(JSON.stringify(onServer.store.getState()))
}

test('a preloaded entry holds its room and is refetched, and a preloaded status is ignored', async () => {
  const parts = createParts(await startBackend())
  const state = await renderedState(parts)
  const liveQueries = { 'getCards("a")': { live: 'live' } }
  const app = createApp(parts, { preloadedState: { ...state, liveQueries } })
  expect([app.status('a'), app.data('a')]).toEqual(['idle', {}])
  await app.open()
  await app.becomes('a', 'live')
  expect(app.data('a')).toEqual({ x: 'since' })
})

test('a rehydrated entry is refetched, also if it replaced a live one', async () => {
  const parts = createParts(await startBackend(), rehydrating)
  const { api: payload } = await renderedState(parts)
  const app = createApp(parts)
  await app.open()
  for (const status of ['connecting', 'stale']) {
    app.dispatch({ type: 'hydrate', payload })
    expect([app.status('a'), app.data('a')]).toEqual([status, {}])
    await app.becomes('a', 'live')
    expect(app.data('a')).toEqual({ x: 'since' })
  }
})

test('a root reducer can neither falsify a status nor leave a room held', async () => {
  const wrap = (slices) => (state, action) =>
    combineReducers(slices)(action.type === 'write' ? action.payload : state, action)
  const { follow, dispatch, store, status, isIn } = await openApp({ wrap })
  await follow('a')
  dispatch({ type: 'write', payload: { ...store.getState(), liveQueries: {} } })
  expect(status('a')).toBe('live')
  dispatch({ type: 'write' })
  expect(status('a')).toBe('idle')
  await isIn([])
})

test.each(Object.keys(transports))(
  'on %s, a logout refetches as the next user',
  async (transport) => {
    let auth
    const more = ({ socket }) => [(auth = createAuth({ socket, storage: null }))]
    const app = await openApp({ transport, more })
    const { backend } = app
    backend.server.startListening(authHandlers({ login: (id) => ({ jwtToken: id, user: { id } }) }))
    await app.dispatch(auth.login('ann')).unwrap()
    await app.follow('a')
    app.dispatch(auth.logout())
    backend.store('a', 'x', 'missed')
    expect(app.status('a')).toBe('stale')
    await app.holds('a', { x: 'missed' })
    await app.becomes('a', 'live')
  },
)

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

test('a custom cache key is followed, and its entry moves to the room of its latest argument', async () => {
  const app = await openApp({ endpoint: { serializeQueryArgs: () => 'current' } })
  await app.follow('a')
  expect(app.status('anything')).toBe('live')
  app.refetch('b')
  await app.isIn([room('b')])
  await app.becomes('b', 'live')
  app.backend.write('b', 'x', 'one')
  await app.holds('b', { x: 'one' })
})

test('`id` chooses the connection', async () => {
  const app = await setUp({ id: 'feed' })
  await app.open({ id: 'feed', url: `${app.backend.proxy.url}/live` })
  await app.follow('a')
  app.backend.write('a', 'x', 'one')
  await app.holds('a', { x: 'one' })
})

test('refetches do not keep an unused entry in the cache for ever', async () => {
  const { backend, follow, status } = await openApp({
    rule: { room, actionCreator: cardChanged },
    endpoint: { keepUnusedDataFor: 0.4 },
  })
  const [subscription] = await follow('a')
  subscription.unsubscribe()
  await expect.poll(() => (backend.write('a', 'x', 'busy'), status('a'))).toBe('idle')
})

test('an entry that has subscribers is refetched however short its `keepUnusedDataFor`', async () => {
  const { backend, follow, holds } = await openApp({
    rule: { room, actionCreator: cardChanged },
    api: { keepUnusedDataFor: 0 },
  })
  await follow('a')
  for (const text of ['one', 'two']) {
    backend.write('a', 'x', text)
    await holds('a', { x: text })
  }
})

test('an infinite query keeps an update made while a page loads, where RTK has them', async () => {
  const app = await openApp({ rule: null })
  const { backend, live, dispatch, store } = app
  const infiniteQueryOptions = { initialPageParam: 'a', getNextPageParam: () => 'b' }
  const { pages } = app.api.injectEndpoints({
    endpoints: (build) =>
      build.infiniteQuery
        ? { pages: build.infiniteQuery({ infiniteQueryOptions, query: (arg) => arg.pageParam }) }
        : {},
  }).endpoints
  const add = () =>
    live.add('pages', { ...inRooms, update: (data, action) => update(data.pages[0], action) })
  // Before RTK 2.6 there is no such endpoint to add.
  if (!pages) return expect(add).toThrow('no query endpoint "pages"')

  const loaded = () => pages.select('a')(store.getState()).data.pages
  const becomesLive = () =>
    expect.poll(() => live.selectors.selectStatus(store.getState(), 'pages', 'a')).toBe('live')
  const loadPage = () => dispatch(pages.initiate('a', { direction: 'forward' }))
  const remove = add()
  dispatch(pages.initiate('a'))
  await becomesLive()
  backend.isHolding = true
  const page = loadPage()
  const answer = await backend.nextFetch()
  backend.write('a', 'x', 'one')
  await app.catchUp()
  backend.release()
  answer()
  await page
  expect(loaded()).toEqual([{ x: 'one' }, {}])

  // A further page does not make up for what the earlier ones missed.
  backend.store('a', 'x', 'missed')
  remove()
  add()
  await loadPage()
  await becomesLive()
  expect(loaded()).toEqual([{ x: 'missed' }, {}, {}])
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
