import { combineReducers } from '@reduxjs/toolkit'
import { createAuth } from 'rtk-reflex/auth'
import { authHandlers } from 'rtk-reflex/server'
import { expect, test } from 'vitest'
import { cardChanged, startBackend } from './backend'
import { createApp, createParts, inRooms, openApp, pause, room, transports, update } from './setup'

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
