// @vitest-environment happy-dom
// @vitest-environment-options { "settings": { "fetch": { "disableSameOriginPolicy": true } } }
import { useSelector } from 'react-redux'
import { useSocket } from 'rtk-reflex/react'
import { beforeEach, expect, test, vi } from 'vitest'
import { hydrate, mount, renderOnServer, setUpPage } from '../react/setup'
import { startBackend } from './backend'
import { createApp, createParts, setUp, ways } from './setup'

setUpPage()

// happy-dom loses the body of a network response that is cloned, as fetchBaseQuery does.
const { fetch: pageFetch } = globalThis
beforeEach(() => {
  vi.stubGlobal('fetch', async (request) => new Response(await (await pageFetch(request)).text()))
})

function Board({ app: { socket, api, live }, board, seen = [] }) {
  useSocket(socket)
  const { currentData } = api.useGetCardsQuery(board)
  const status = useSelector((state) => live.selectors.selectStatus(state, 'getCards', board))
  seen.push(currentData?.x)
  return `${status} ${currentData?.x ?? '-'}`
}

test.each(ways)('on $transport over $over, a hook never shows an older snapshot', async (way) => {
  const app = await setUp(way)
  const { backend } = app
  const seen = []
  backend.store('a', 'x', 'old')
  const view = mount(app, <Board app={app} board="a" seen={seen} />)
  await view.shows('live old')
  backend.isHolding = true
  const fetch = app.refetch('a')
  const answer = await backend.nextFetch()
  backend.write('a', 'x', 'new')
  await view.shows('live new')
  seen.length = 0
  answer()
  await fetch
  await app.goOffline()
  await view.shows('stale new')
  expect(new Set(seen)).toEqual(new Set(['new']))
})

test('a page that returns to a board shows what changed meanwhile, with no fetch', async () => {
  const app = await setUp()
  const view = mount(app, <Board app={app} board="a" />)
  await view.shows('live -')
  view.rerender(<Board app={app} board="b" />)
  await app.becomes('b', 'live')
  app.backend.fetches.length = 0
  app.backend.write('a', 'x', 'meanwhile')
  await app.holds('a', { x: 'meanwhile' })
  view.rerender(<Board app={app} board="a" />)
  await view.shows('live meanwhile')
  expect(app.backend.fetches).toEqual([])
})

test('a mounted hook is live again after resetApiState', async () => {
  const app = await setUp()
  const view = mount(app, <Board app={app} board="a" />)
  await view.shows('live -')
  app.dispatch(app.api.util.resetApiState())
  app.backend.write('a', 'x', 'one')
  await view.shows('live one')
})

test('a server render opens nothing, hydrates cleanly, and then catches up', async () => {
  const backend = await startBackend()
  const parts = createParts(backend)
  backend.store('a', 'x', 'rendered')
  const onServer = createApp(parts)
  await onServer.load('a')
  const html = renderOnServer(onServer, <Board app={parts} board="a" />)
  // React 18 objects to RTK Query's own hook when a server render finds a DOM, as it does here.
  const logged = vi.mocked(console.error)
  expect(logged.mock.calls.filter(([text]) => !/useLayoutEffect does/.test(text))).toEqual([])
  logged.mockClear()
  expect([html, backend.proxy.connections]).toEqual(['idle rendered', 0])
  backend.write('a', 'x', 'since')
  const preloadedState = JSON.parse(JSON.stringify(onServer.store.getState()))
  const page = hydrate(createApp(parts, { preloadedState }), html, <Board app={parts} board="a" />)
  await page.shows('live since')
  expect(page.mismatches).toEqual([])
})
