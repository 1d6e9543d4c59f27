import { combineReducers, configureStore } from '@reduxjs/toolkit'
import { createSocket, webSocket } from 'rtk-reflex'
import { createAuth } from 'rtk-reflex/auth'
import { expect, onTestFinished, test, vi } from 'vitest'
import { startWsServer } from '../support/wsServer'
import { ann, bob, credentials, startForeignServer } from './servers'
import { called, createApp, openApp, storageOf } from './setup'

function define(url?) {
  const socket = createSocket({ url })
  const auth = createAuth({ socket, storage: null })
  const reducer = combineReducers({ socket: socket.reducer, auth: auth.reducer })
  function makeStore(options = {}) {
    const store = configureStore({
      reducer,
      middleware: (getDefault) => getDefault().prepend(socket.middleware, auth.middleware),
      ...options,
    })
    onTestFinished(() => void store.dispatch(socket.disconnect()))
    return store
  }
  return { socket, auth, reducer, makeStore }
}

/** A server that gives `answer(requestId)` as one frame to each login. */
const answering = async (answer) => ({
  ...(await startWsServer({
    onMessage: ({ type, requestId }, reply) => type === 'LOGIN' && reply(answer(requestId)),
  })),
  transport: webSocket,
})
const grant = { jwtToken: 'secret-token', user: ann }

test('wrong options throw, naming the option', () => {
  expect(() => createAuth({})).toThrow('"socket" must be the result of createSocket()')
  expect(() => createAuth({ socket: createSocket(), storage: new Map() })).toThrow(
    '"storage" must have getItem, setItem and removeItem',
  )
})

test('a login in a store that lacks a part says which', async () => {
  const { socket, auth, makeStore } = define()
  const messageIn = async (options) =>
    (await makeStore(options).dispatch(auth.login({}))).error.message
  const only = (middleware) => ({ middleware: (getDefault) => getDefault().prepend(middleware) })
  expect(await messageIn(only(socket.middleware))).toBe('The store lacks auth.middleware')
  expect(await messageIn(only(auth.middleware))).toContain('no middleware of socket "socket"')
  expect(await messageIn({ reducer: { socket: socket.reducer } })).toBe(
    'The store lacks auth.reducer',
  )
})

test('the middlewares work in either order, and each store has a login of its own', async () => {
  const server = await startForeignServer()
  const { socket, auth, makeStore } = define(server.url)
  const first = makeStore()
  const second = makeStore({
    middleware: (getDefault) => getDefault().concat(auth.middleware, socket.middleware),
  })
  for (const store of [first, second]) store.dispatch(socket.connect())
  await first.dispatch(auth.login(credentials(ann)))
  await second.dispatch(auth.login(credentials(bob)))
  expect(auth.selectors.selectUser(second.getState())).toEqual(bob)
  second.dispatch(auth.logout())
  const reply = await second.dispatch(socket.request({ type: 'whoAmI' })).unwrap()
  expect(reply.payload).toBe('nobody')
  expect(auth.selectors.selectIsAuthenticated(first.getState())).toBe(true)
})

test('a preloaded or rehydrated user is never believed', () => {
  const { reducer, makeStore } = define()
  const auth = { status: 'authenticated', user: ann, error: null }
  const store = makeStore({
    preloadedState: { auth },
    reducer: (state, action) =>
      action.type === 'rehydrate' ? { ...state, auth } : reducer(state, action),
  })
  expect(store.getState().auth.user).toBeNull()
  store.dispatch({ type: 'rehydrate' })
  expect(store.getState().auth).toEqual({ status: 'anonymous', user: null, error: null })
})

test('a root reducer may start over at each logout, a change of user included', async () => {
  const server = await startForeignServer()
  const { socket, auth, reducer, makeStore } = define(server.url)
  const store = makeStore({
    reducer: (state, action) => reducer(auth.logout.match(action) ? undefined : state, action),
  })
  store.dispatch(socket.connect())
  await store.dispatch(auth.login(credentials(ann)))
  await store.dispatch(auth.login(credentials(bob)))
  await expect.poll(() => socket.selectors.selectStatus(store.getState())).toBe('open')
  expect(store.getState().auth.user).toEqual(bob)
})

test('updateUser merges into the user, and does nothing without one', async () => {
  const app = await openApp(await startForeignServer())
  app.dispatch(app.auth.updateUser({ role: 'member' }))
  expect(app.state().user).toBeNull()
  await app.logIn(ann)
  app.dispatch(app.auth.updateUser({ role: 'member' }))
  await app.whoAmI()
  expect(app.state().user).toEqual({ id: 'ann', role: 'member' })
})

test("`send: true` sends none of the login's actions, and a server cannot send them", async () => {
  const server = await startForeignServer()
  const app = await openApp(server, { send: true })
  await app.logIn(ann)
  app.dispatch(app.auth.updateUser({ name: 'Ann' }))
  server.send({ type: 'auth/changed', payload: { user: bob } })
  await app.whoAmI()
  expect(app.state().user.id).toBe('ann')
  app.logOut()
  await expect
    .poll(() => server.received.map(({ type }) => type))
    .toEqual(['LOGIN', 'whoAmI', 'LOGOUT'])
})

test("a logout with a reason of the app's own is a logout like any other", async () => {
  const app = await openApp(await startForeignServer())
  await app.logIn(ann)
  app.dispatch(app.auth.logout({ reason: 'idle' }))
  expect(app.storage.items.size).toBe(0)
})

test('logging out whenever the connection fails does not loop', async () => {
  const server = await startForeignServer()
  const app = await openApp(server, { storage: storageOf(server, ann), reconnect: false })
  app.reactions.startListening({ actionCreator: app.socket.actions.failed, effect: app.logOut })
  server.setOnline(false)
  await expect.poll(() => app.payloads(app.auth.logout)).toHaveLength(2)
  expect(app.connection().status).toBe('failed')
})

test('a logout opens no connection that the app has closed', async () => {
  const server = await startForeignServer()
  const app = await openApp(server, { storage: storageOf(server, ann) })
  app.dispatch(app.socket.disconnect())
  app.logOut()
  expect(app.connection().status).toBe('idle')
})

test('with `id`, only that connection logs in', async () => {
  const server = await startForeignServer()
  const app = createApp(server, { storage: storageOf(server, ann), authOptions: { id: 'private' } })
  await app.open()
  await app.open({ id: 'private' })
  expect(app.state().user).toEqual(ann)
  expect(await app.whoAmI()).toBe('nobody')
})

test('a login that times out leaves the connection to nobody', async () => {
  const server = await startForeignServer()
  const app = await openApp(server)
  const release = server.accounts.hold('login')
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  const login = app.dispatch(app.auth.login(credentials(ann)))
  vi.advanceTimersByTime(10_000)
  vi.useRealTimers()
  expect((await login).error.code).toBe('timeout')
  await called(server, 'login')
  release()
  expect(await app.whoAmI()).toBe('nobody')
  expect(app.state()).toMatchObject({ status: 'anonymous', error: { code: 'timeout' } })
})

test("a logout in the tick of the login's reply wins", async () => {
  const app = await openApp(
    await answering((requestId) => [
      { type: 'LOGIN_RESPONSE', requestId, payload: grant },
      { type: 'banned' },
    ]),
  )
  app.reactions.startListening({ type: 'banned', effect: app.logOut })
  await expect(app.logIn(ann)).rejects.toMatchObject({ code: 'aborted' })
  expect(app.state().status).toBe('anonymous')
  expect(app.storage.items.size).toBe(0)
})

test('what follows the cause of a logout in the same frame is not dispatched', async () => {
  const server = await startForeignServer()
  const app = await openApp(server, { storage: storageOf(server, ann) })
  app.reactions.startListening({ type: 'banned', effect: app.logOut })
  server.send([{ type: 'banned' }, { type: 'forAnn' }])
  await app.becomes('anonymous')
  expect(app.incoming().map(({ type }) => type)).toEqual(['banned'])
})

test.each([
  ['another type', (requestId) => ({ type: 'WELCOME', requestId, payload: grant })],
  ['no payload', (requestId) => ({ type: 'LOGIN_RESPONSE', requestId, ...grant })],
  ['no type', (requestId) => ({ requestId, ...grant })],
])('a reply with %s logs in too, and its token is not dispatched', async (_, answer) => {
  const app = await openApp(await answering(answer))
  expect(await app.logIn(ann)).toEqual(ann)
  expect(JSON.stringify(app.actions)).not.toContain('secret')
})

test('a reply without a user says what is missing', async () => {
  const app = await openApp(
    await answering(() => ({ type: 'LOGIN_RESPONSE', payload: { jwtToken: 'secret-token' } })),
  )
  await expect(app.logIn(ann)).rejects.toMatchObject({
    message: 'LOGIN_RESPONSE must have a jwtToken and a user',
  })
  expect(app.storage.items.size).toBe(0)
})

test.each([0, 1, 2, 3, 4, 5, 6, 7, 8, 9])(
  "a logout %i microtasks after a reply is never followed by that request's result",
  async (microtasks) => {
    const app = await openApp(await startForeignServer())
    await app.logIn(ann)
    app.reactions.startListening({
      type: 'youAre',
      async effect() {
        for (let n = 0; n < microtasks; n++) await null
        app.logOut()
      },
    })
    const ask = app.socket.createRequest('whoAmI')
    const result = await app.dispatch(ask())
    await app.becomes('anonymous')
    const types = app.actions.map(({ type }) => type)
    expect(types.slice(types.indexOf('auth/logout'))).not.toContain(ask.fulfilled.type)
    expect(app.actions).toContain(result)
    expect(result.payload ?? result.error.code).toBe(
      types.includes(ask.fulfilled.type) ? 'ann' : 'outcome-unknown',
    )
  },
)
