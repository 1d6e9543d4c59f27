import {
  combineReducers,
  configureStore,
  createListenerMiddleware,
  addListener,
} from '@reduxjs/toolkit'
import { addReaction, createReactions, createSocket } from 'rtk-reflex'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { startWsServer } from '../support/wsServer'
import { typesOf } from './setup'

function storeOf(sockets, middlewares = sockets, { wrap = (reducer) => reducer, ...options } = {}) {
  const log = []
  const slices = Object.fromEntries(sockets.map((each) => [each.reducerPath, each.reducer]))
  const reducer = wrap(combineReducers(slices))
  const store = configureStore({
    reducer: (state, action) => (log.push(action), reducer(state, action)),
    middleware: (getDefault) => getDefault().prepend(middlewares.map((each) => each.middleware)),
    ...options,
  })
  onTestFinished(() => sockets.forEach((each) => store.dispatch(each.disconnect())))
  const status = (socket = sockets[0]) => socket.selectors.selectStatus(store.getState())
  async function open() {
    for (const each of sockets) store.dispatch(each.connect())
    for (const each of sockets) await expect.poll(() => status(each)).toBe('open')
  }
  return { ...store, log, reducer, status, open }
}

test('several sockets share a store, and each action goes where it is routed', async () => {
  const [one, two] = [await startWsServer(), await startWsServer()]
  const chat = createSocket({ name: 'chat', url: one.url, send: 'both/' })
  const feed = createSocket({ name: 'feed', url: two.url, send: ['both/', 'feed', 'chat'] })
  const store = storeOf([chat, feed])
  await store.open()
  one.send([{ type: 'both/incoming' }, { type: 'feed/disconnect' }])
  await expect.poll(() => typesOf(store.log)).toContain('chat/messageRejected')

  store.dispatch({ type: 'first', meta: { send: true } })
  store.dispatch({ type: 'named', meta: { send: 'feed', local: false } })
  store.dispatch({ type: 'feed/relayed', meta: { broadcast: true } })
  store.dispatch({ type: 'both/remote', meta: { local: false } })
  store.dispatch({ type: 'both/last' })
  await expect.poll(() => typesOf(one.received)).toEqual(['first', 'both/remote', 'both/last'])
  await expect
    .poll(() => typesOf(two.received))
    .toEqual(['named', 'feed/relayed', 'both/remote', 'both/last'])
  expect(typesOf(store.log).slice(-3)).toEqual(['first', 'feed/relayed', 'both/last'])
})

test('one socket serves two stores, which share nothing', async () => {
  const server = await startWsServer()
  const socket = createSocket({ url: server.url, send: 'out/' })
  const [a, b] = [storeOf([socket]), storeOf([socket])]
  b.dispatch({ type: 'out/b' })
  await a.open()
  a.dispatch({ type: 'out/a' })
  await expect.poll(() => typesOf(server.received)).toEqual(['out/a'])
  expect(socket.selectors.selectConnection(b.getState())).toMatchObject({
    status: 'idle',
    queued: 1,
  })
})

test("RTK's listener actions pass the socket on their way to the app's middleware", () => {
  const socket = createSocket({ send: true })
  const store = storeOf([socket], [socket, createListenerMiddleware()])
  const effect = vi.fn()
  store.dispatch(addListener({ type: 'ping', effect }))
  store.dispatch({ type: 'ping', meta: { send: false } })
  expect(effect).toHaveBeenCalledOnce()
  expect(socket.selectors.selectConnection(store.getState()).queued).toBe(0)
})

describe.each(['before', 'after'])('with the reactions %s the socket', (order) => {
  async function setup() {
    const server = await startWsServer()
    const socket = createSocket({ url: server.url, send: 'out/', reconnect: { minDelay: 1 } })
    const reactions = createReactions()
    const store = storeOf([socket], order === 'before' ? [reactions, socket] : [socket, reactions])
    return { server, socket, store, start: reactions.startListening }
  }

  test('wire order is dispatch order, also when a reaction dispatches in between', async () => {
    const { server, socket, store, start } = await setup()
    start({
      type: 'out/1',
      effect(_, { dispatch }) {
        dispatch(socket.send({ type: 'out/2' }))
        dispatch(socket.request({ type: 'out/3' }))
        dispatch({ type: 'out/4' })
      },
    })
    await store.open()
    store.dispatch({ type: 'out/1' })
    store.dispatch({ type: 'out/5' })
    await expect
      .poll(() => typesOf(server.received))
      .toEqual([1, 2, 3, 4, 5].map((n) => `out/${n}`))
  })

  test('`addReaction` registers, and is not sent by a matcher that takes everything', () => {
    const [socket, reactions] = [createSocket({ send: () => true }), createReactions()]
    const store = storeOf([socket], order === 'before' ? [reactions, socket] : [socket, reactions])
    const effect = vi.fn()
    store.dispatch(addReaction({ when: () => true, effect }))
    expect(effect).toHaveBeenCalledOnce()
    expect(socket.selectors.selectConnection(store.getState()).queued).toBe(0)
  })

  test('a reaction on the status runs once for each opening, and may answer messages', async () => {
    const { server, socket, store, start } = await setup()
    start({
      when: socket.selectors.selectIsOpen,
      effect: () => void store.dispatch({ type: 'out/hi' }),
    })
    start({ type: 'asked', effect: () => void store.dispatch({ type: 'out/answer' }) })
    await store.open()
    server.send({ type: 'asked' })
    await expect.poll(() => server.received).toHaveLength(2)
    server.drop()
    await expect.poll(() => typesOf(server.received)).toEqual(['out/hi', 'out/answer', 'out/hi'])
  })
})

describe('a slice that something else has written to', () => {
  const stored = { socket: { connections: { default: { status: 'open', queued: 9 } } } }
  const wrap = (reducer) => (state, action) =>
    action.type === 'replace'
      ? (action.payload ?? reducer(undefined, action))
      : reducer(state, action)

  test('is not believed when it was preloaded or rehydrated', () => {
    const store = storeOf([createSocket()], undefined, { wrap, preloadedState: stored })
    expect(store.status()).toBe('idle')
    store.dispatch({ type: 'replace', payload: stored })
    expect(store.getState()).toEqual({ socket: { connections: {} } })
  })

  test.each([
    ['a root reset', undefined],
    ['rehydration with nothing in it', { socket: null }],
  ])('is true again after %s', async (_, payload) => {
    const server = await startWsServer()
    const store = storeOf([createSocket({ url: server.url })], undefined, { wrap })
    await store.open()
    store.dispatch({ type: 'replace', payload })
    expect(store.status()).toBe('open')
    expect(typesOf(store.log).filter((type) => type === 'socket/connecting')).toHaveLength(1)
  })

  test('causes no frame or connection under time travel and replaceReducer', async () => {
    const server = await startWsServer()
    const socket = createSocket({ url: server.url, send: 'out/' })
    // As in DevTools, the past is shown and replayed beneath the middleware.
    let past
    const travel =
      (createStore) =>
      (...args) => {
        const inner = createStore(...args)
        return { ...inner, getState: () => past ?? inner.getState() }
      }
    const store = storeOf([socket], undefined, {
      enhancers: (getDefault) => getDefault().concat(travel),
    })
    const start = store.getState()
    await store.open()
    store.dispatch({ type: 'out/1' })
    expect([...store.log].reduce(store.reducer, undefined)).toEqual(store.getState())

    past = start
    for (let n = 0; n < 5; n++) store.dispatch({ type: 'tick' })
    expect(typesOf(store.log).filter((type) => type === 'socket/restored')).toHaveLength(1)
    past = undefined
    store.replaceReducer(store.reducer)
    expect(store.status()).toBe('open')
    store.dispatch({ type: 'out/2' })
    await expect.poll(() => typesOf(server.received)).toEqual(['out/1', 'out/2'])
    expect(server.handshakes).toHaveLength(1)
  })
})
