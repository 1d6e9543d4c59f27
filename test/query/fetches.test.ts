import { describe, expect, test } from 'vitest'
import { cardChanged, cardRemoved } from './backend'
import { inRooms, openApp, pause, room, setUp, silenceErrors, update, ways } from './setup'

describe.each(ways)('on $transport, fetched over $over', (way) => {
  /** An app whose next fetch of board `a` begins while its updates are sure to arrive. */
  async function start(options) {
    const app = await openApp({ ...way, ...options })
    if (way.transport === 'reliable') {
      app.dispatch(app.socket.join(room('a')))
      await app.isIn([room('a')])
    }
    return app
  }

  test('an update changes its entry and no other, with no fetch', async () => {
    const { backend, follow, holds, data } = await start()
    await follow('a', 'b')
    backend.write('a', 'x', 'one')
    await holds('a', { x: 'one' })
    await pause()
    expect([data('b'), backend.fetches]).toEqual([{}, []])
  })

  test('updates during the first fetch are applied after it, in order', async () => {
    const app = await start()
    const { backend } = app
    backend.store('a', 'x', 'old')
    backend.isHolding = true
    const fetch = app.load('a')
    const answer = await backend.nextFetch()
    backend.write('a', 'x', 'new')
    backend.write('a', 'y', 'brief')
    backend.write('a', 'y')
    await app.catchUp()
    expect(app.status('a')).toBe('connecting')
    answer()
    await fetch
    expect(app.data('a')).toEqual({ x: 'new' })
    await pause()
    expect([app.status('a'), backend.fetches]).toEqual(['live', ['a']])
  })

  test('an update during a refetch shows at once, and outlives the older snapshot', async () => {
    const { backend, follow, refetch, holds, status, data } = await start()
    await follow('a')
    backend.store('a', 'y', 'unannounced')
    backend.isHolding = true
    const fetch = refetch('a')
    const answer = await backend.nextFetch()
    backend.write('a', 'x', 'new')
    await holds('a', { x: 'new' })
    expect(status('a')).toBe('live')
    answer()
    await fetch
    expect(data('a')).toEqual({ x: 'new', y: 'unannounced' })
  })

  test('an update during a failed refetch stays, and is not applied after a later one', async () => {
    const { backend, follow, refetch, holds, status, data } = await start()
    await follow('a')
    backend.isHolding = true
    const fetch = refetch('a')
    const answer = await backend.nextFetch()
    backend.write('a', 'x', 'new')
    await holds('a', { x: 'new' })
    answer(false)
    expect((await fetch).isError).toBe(true)
    expect([data('a'), status('a')]).toEqual([{ x: 'new' }, 'live'])
    backend.release()
    backend.store('a', 'x', 'newer')
    await refetch('a')
    expect(data('a')).toEqual({ x: 'newer' })
  })

  test('a first fetch that fails says so, and is tried again only after an outage', async () => {
    const app = await start()
    const { backend } = app
    backend.isFailing = true
    await app.load('a')
    backend.write('a', 'x', 'one')
    await app.catchUp()
    expect([app.status('a'), app.data('a'), backend.fetches]).toEqual(['failed', undefined, ['a']])
    backend.isFailing = false
    await app.goOffline()
    await app.goOnline()
    await app.becomes('a', 'live')
    expect(app.data('a')).toEqual({ x: 'one' })
  })

  test('a change made during an outage arrives, with a fetch only if it is not replayed', async () => {
    const { backend, follow, goOffline, goOnline, holds, status, becomes } = await start()
    await follow('a')
    await goOffline()
    backend.write('a', 'x', 'missed')
    expect(status('a')).toBe('stale')
    await goOnline()
    await holds('a', { x: 'missed' })
    await becomes('a', 'live')
    await pause()
    expect(backend.fetches).toEqual(way.transport === 'reliable' ? [] : ['a'])
  })

  test('without `update`, a burst refetches once, and once more if a fetch was in flight', async () => {
    const rule = { actionCreator: cardChanged, ...(way.transport === 'reliable' && { room }) }
    const app = await start({ rule })
    const { backend } = app
    await app.follow('a')
    backend.isHolding = true
    for (let count = 1; count <= 20; count++) backend.write('a', 'x', count)
    const answer = await backend.nextFetch()
    await app.catchUp()
    expect([app.status('a'), backend.fetches]).toEqual(['stale', ['a']])
    answer()
    await app.becomes('a', 'live')
    expect([app.data('a'), backend.fetches]).toEqual([{ x: 20 }, ['a']])

    backend.write('a', 'x', 21)
    const answerOlder = await backend.nextFetch()
    for (const count of [22, 23]) backend.write('a', 'x', count)
    await app.catchUp()
    backend.release()
    answerOlder()
    await app.becomes('a', 'live')
    expect([app.data('a'), backend.fetches.length]).toEqual([{ x: 23 }, 3])
  })
})

test.each(['reliable', 'webSocket', 'socketIo'])(
  'on %s, a fetch that began before the connection is followed by another',
  async (transport) => {
    const app = await setUp({ transport })
    const { backend } = app
    backend.isHolding = true
    app.load('a')
    const answer = await backend.nextFetch()
    backend.write('a', 'x', 'missed')
    expect(app.status('a')).toBe('idle')
    await app.open()
    await app.catchUp()
    backend.release()
    answer()
    await app.becomes('a', 'live')
    expect([app.data('a'), backend.fetches]).toEqual([{ x: 'missed' }, ['a', 'a']])
  },
)

test.each([
  ['first', (list) => list],
  ['last', (list) => list.toReversed()],
])(
  'with its middleware %s, a fetch that starts as another ends loses nothing',
  async (_, arrange) => {
    const app = await openApp({
      arrange,
      api: { tagTypes: ['Cards'] },
      endpoint: { providesTags: ['Cards'] },
    })
    const { backend } = app
    await app.follow('a')
    backend.isHolding = true
    app.refetch('a')
    const answer = await backend.nextFetch()
    // RTK Query keeps this back until the fetch has ended.
    app.dispatch(app.api.util.invalidateTags(['Cards']))
    backend.write('a', 'x', 'one')
    await app.holds('a', { x: 'one' })
    answer()
    const answerNext = await backend.nextFetch()
    expect(app.data('a')).toEqual({ x: 'one' })
    backend.write('a', 'y', 'two')
    await app.catchUp()
    answerNext()
    await expect.poll(() => app.entry('a').status).toBe('fulfilled')
    expect([app.data('a'), backend.fetches.length]).toEqual([{ x: 'one', y: 'two' }, 2])
  },
)

test("the updates of an endpoint's several rules are applied again in their order", async () => {
  const { backend, live, follow, refetch, catchUp, data } = await openApp({ rule: null })
  for (const actionCreator of [cardRemoved, cardChanged])
    live.add('getCards', { room, actionCreator, update })
  await follow('a')
  backend.isHolding = true
  const fetch = refetch('a')
  const answer = await backend.nextFetch()
  for (const [id, text] of [['x', 'brief'], ['x'], ['y'], ['y', 'back']])
    backend.write('a', id, text)
  await catchUp()
  answer()
  await fetch
  expect(data('a')).toEqual({ y: 'back' })
})

test('an upsert is no fetch: it makes up for nothing, and a fetch under way still loses nothing', async () => {
  const app = await openApp()
  const { backend, dispatch, api } = app
  backend.store('a', 'x', 'true')
  dispatch(app.socket.join(room('a')))
  await app.isIn([room('a')])
  backend.isHolding = true
  await dispatch(api.util.upsertQueryData('getCards', 'a', { x: 'guessed' }))
  const answer = await backend.nextFetch()
  backend.write('a', 'y', 'new')
  await app.holds('a', { x: 'guessed', y: 'new' })
  await dispatch(api.util.upsertQueryData('getCards', 'a', {}))
  answer()
  await app.becomes('a', 'live')
  expect([app.data('a'), backend.fetches]).toEqual([{ x: 'true', y: 'new' }, ['a']])
})

test('an `update` that throws is reported, harms no other entry, and its entry is refetched', async () => {
  const logged = silenceErrors()
  const error = new Error('Broken')
  const broken = (cards, action, board) => {
    update(cards, action)
    if (board === 'a') throw error
  }
  const app = await openApp({ rule: { ...inRooms, room: () => room('a'), update: broken } })
  await app.follow('a', 'b')
  app.backend.write('a', 'x', 'one')
  await app.holds('a', { x: 'one' })
  await app.becomes('a', 'live')
  expect([app.data('b'), app.backend.fetches]).toEqual([{ x: 'one' }, ['a']])
  expect(logged.mock.calls).toEqual([['Live queries "liveQueries":', error]])
})

test('`update` may return new data, or leave data that cannot be drafted as it is', async () => {
  const { backend, follow, catchUp, data } = await openApp({
    endpoint: { transformResponse: () => 0 },
    rule: { ...inRooms, update: (_, { payload }) => payload.text },
  })
  await follow('a')
  backend.write('a', 'x', 5)
  backend.write('a', 'x')
  await catchUp()
  expect(data('a')).toBe(5)
})
