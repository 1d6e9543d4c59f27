import {
  combineReducers,
  combineSlices,
  configureStore,
  createDynamicMiddleware,
} from '@reduxjs/toolkit'
import { addReaction, createReactions, createSocket } from 'rtk-reflex'
import { createAuth } from 'rtk-reflex/auth'
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { captureErrors, connected } from '../socket/setup'
import { ann, credentials, startForeignServer } from './servers'
import { slow, storageOf } from './setup'

afterEach(() => {
  vi.restoreAllMocks()
  vi.unstubAllGlobals()
})

function lazyStore() {
  const reducer = combineSlices({ app: () => 0 })
  const dynamic = createDynamicMiddleware()
  const store = configureStore({
    reducer,
    middleware: (getDefault) => getDefault().concat(dynamic.middleware),
  })
  function load(part) {
    if (part.reducer) reducer.inject(part, { overrideExisting: true })
    dynamic.addMiddleware(part.middleware)
    if (part.disconnect) onTestFinished(() => void store.dispatch(part.disconnect()))
    return part
  }
  return { ...store, load }
}

const whoAmI = async (store, socket) =>
  (await store.dispatch(socket.request({ type: 'whoAmI' })).unwrap()).payload

describe('loaded lazily, with no action in between', () => {
  test('a socket connects, a login logs in and a reaction runs', async () => {
    const errors = captureErrors()
    const { url } = await startForeignServer()
    const store = lazyStore()
    const socket = store.load(createSocket({ url }))
    store.dispatch(socket.connect())
    const auth = store.load(createAuth({ socket, storage: null }))
    expect(auth.selectors.selectStatus(store.getState())).toBe('restoring')
    store.dispatch(auth.setConfirmEmailToken(null))
    await store.dispatch(auth.login(credentials(ann))).unwrap()
    store.load(createReactions())
    const effect = vi.fn()
    store.dispatch(addReaction({ when: auth.selectors.selectIsAuthenticated, effect }))
    expect(effect).toHaveBeenCalledOnce()
    expect(errors).not.toHaveBeenCalled()
  })

  test.each([(storage) => storage, slow])(
    'a stored login is resumed on a connection that was already open',
    async (wrap) => {
      const server = await startForeignServer()
      const store = lazyStore()
      const socket = store.load(createSocket({ url: server.url }))
      store.dispatch(socket.connect())
      expect(await whoAmI(store, socket)).toBe('nobody')
      const auth = store.load(createAuth({ socket, storage: wrap(storageOf(server, ann)) }))
      store.dispatch({ type: 'anything' })
      await expect.poll(() => auth.selectors.selectUser(store.getState())).toEqual(ann)
      expect(await whoAmI(store, socket)).toBe('ann')
    },
  )
})

describe('a hot reload', () => {
  function evaluate(url) {
    const socket = createSocket({ url, send: true })
    const auth = createAuth({ socket, storage: null })
    const reducer = combineReducers({ socket: socket.reducer, auth: auth.reducer })
    return { socket, auth, reducer, ask: socket.createRequest('whoAmI') }
  }

  async function expectToWork(store, server, { socket, auth, ask }) {
    const errors = captureErrors()
    store.dispatch(socket.connect())
    await store.dispatch(auth.login(credentials(ann))).unwrap()
    expect(await store.dispatch(ask()).unwrap()).toBe('ann')
    expect(await store.dispatch(ask()).unwrap()).toBe('ann')
    expect(server.received.map(({ type }) => type)).toEqual(['LOGIN', 'whoAmI', 'whoAmI'])
    expect(server.handshakes).toHaveLength(1)
    expect(errors).not.toHaveBeenCalled()
    store.dispatch(socket.disconnect())
  }

  test('that replaces the reducers works through the old middleware', async () => {
    const server = await startForeignServer()
    const { socket, auth, reducer } = evaluate(server.url)
    const store = configureStore({
      reducer,
      middleware: (getDefault) => getDefault().prepend(socket.middleware, auth.middleware),
    })
    const next = evaluate(server.url)
    store.replaceReducer(next.reducer)
    await expectToWork(store, server, { ...next, ask: next.socket.createRequest('whoAmI') })
  })

  test("that makes a request anew sends none of the request's own actions", async () => {
    const app = await connected(
      { send: 'chat/' },
      { onMessage: ({ requestId }, reply) => reply({ type: 'ok', requestId }) },
    )
    const load = createSocket({ send: 'chat/' }).createRequest('chat/load')
    await app.dispatch(load())
    await app.dispatch(load())
    expect(app.server.received.map(({ type }) => type)).toEqual(['chat/load', 'chat/load'])
  })

  test('that adds the middlewares again keeps the first, and says so', async () => {
    const warned = vi.spyOn(console, 'warn').mockImplementation(() => {})
    const server = await startForeignServer()
    const store = lazyStore()
    const modules = [evaluate(server.url), evaluate(server.url)]
    for (const { socket, auth } of modules) {
      ;[socket, auth].forEach(store.load)
      store.dispatch(socket.connect())
    }
    await expectToWork(store, server, modules[1])
    expect(warned).toHaveBeenCalledOnce()
  })
})

const ORDERS = ['rsa', 'ras', 'sra', 'sar', 'ars', 'asr']
const RESETS = {
  'starts over': (reducer, action) => reducer(undefined, action),
  'returns a constant': (reducer) => reducer(undefined, { type: 'other' }),
  'returns nothing of ours': () => ({}),
}

describe.each(Object.keys(RESETS))('a root reducer that %s', (kind) => {
  test.each(ORDERS)('shows no reaction a false state, in the order %s', async (order) => {
    const server = await startForeignServer()
    const seen = new Set()
    const look = (state) =>
      void seen.add(`${socket.selectors.selectStatus(state)} ${auth.selectors.selectStatus(state)}`)
    const socket = createSocket({ url: (state) => (look(state), server.url) })
    const auth = createAuth({ socket, storage: null })
    const reactions = createReactions()
    const reducer = combineReducers({ socket: socket.reducer, auth: auth.reducer })
    const parts = { r: reactions, s: socket, a: auth }
    const store = configureStore({
      reducer: (state, action) =>
        action.type === 'reset' ? RESETS[kind](reducer, action) : reducer(state, action),
      middleware: (getDefault) =>
        getDefault().prepend([...order].map((key) => parts[key].middleware)),
    })
    onTestFinished(() => void store.dispatch(socket.disconnect()))
    store.dispatch(socket.connect())
    await store.dispatch(auth.login(credentials(ann))).unwrap()

    seen.clear()
    const effect = vi.fn()
    reactions.startListening([
      { when: (state) => socket.selectors.selectIsOpen(state) && state.auth?.user?.id, effect },
      { watch: look, effect() {} },
      { predicate: (_, state, previous) => (look(state), look(previous), false), effect() {} },
      { predicate: () => true, timing: 'before', effect: (_, api) => look(api.getState()) },
      { type: 'reset', effect: (_, api) => look(api.getState()) },
      { type: 'auth/updateUser', effect: (_, api) => void api.dispatch({ type: 'reset' }) },
    ])
    store.dispatch({ type: 'reset' })
    // In the middle of one of the login's own actions, and with a subscriber that dispatches.
    store.dispatch(auth.updateUser({ name: 'Ann' }))
    const unsubscribe = store.subscribe(() => (unsubscribe(), store.dispatch({ type: 'nested' })))
    store.dispatch({ type: 'reset' })

    expect([...seen]).toEqual(['open authenticated'])
    expect(effect).toHaveBeenCalledOnce()
    expect(store.getState().auth.user.name).toBe('Ann')
  })
})

test.each([undefined, { RTK_autoBatch: true }])(
  'in a hidden tab, subscribers hear of an incoming action with the meta %j without an animation frame',
  async (meta) => {
    const app = await connected()
    const heard = []
    app.store.subscribe(() => heard.push(app.actions.length))
    app.reactions.startListening({ type: 'in', effect: () => void heard.push('reduced') })
    vi.stubGlobal('document', { visibilityState: 'hidden' })
    await app.deliver({ type: 'in', meta })
    expect(heard[1]).toBe('reduced')
  },
)
