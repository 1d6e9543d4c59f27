import { combineSlices, configureStore, createDynamicMiddleware } from '@reduxjs/toolkit'
import { createSocket, reliable, webSocket } from 'rtk-reflex'
import { ClientError } from 'rtk-reflex/server'
import { describe, expect, onTestFinished, test } from 'vitest'
import { serve } from '../server/setup'
import { added, connect, createSyncedSlice, list, proxyTo, serveList, silence } from './setup'

const IDLE = { status: 'idle', data: undefined, pending: 0, error: null }

describe('where it cannot work', () => {
  async function expectFailure(app, code) {
    app.dispatch(app.synced.open('a'))
    expect(await app.edit(added('x'))).toMatchObject({ error: { code } })
    expect(app.document()).toMatchObject({ status: 'failed', pending: 0, error: { code } })
    expect(await app.edit(added('y'))).toMatchObject({ error: { code } })
  }

  test('a plain transport is named as the cause', async () => {
    const app = connect(await serveList(), { socket: { transport: webSocket() } })
    await expectFailure(app, 'unsupported')
    expect(app.document().error.message).toContain('reliable()')
  })

  test('a server that does not serve the slice is named, and the next one may', async () => {
    let node = await serve()
    const proxy = await proxyTo(() => node.port)
    const app = connect(proxy)
    await expectFailure(app, 'not-served')
    node = await serveList()
    proxy.cut()
    await app.reaches('live')
  })

  test('a connection that has given up fails its documents, and their edits wait', async () => {
    let isLetIn = false
    const authenticate = () => {
      if (!isLetIn) throw new ClientError('Go away')
    }
    const app = connect(await serveList({ server: { authenticate } }))
    const result = app.edit(added('x'))
    await expect.poll(app.document).toMatchObject({ status: 'failed', pending: 1 })
    isLetIn = true
    app.online()
    expect(await result).toEqual({})
  })

  test('a missing reducer or middleware, and a wrong option, are named', () => {
    const socket = createSocket({ transport: reliable() })
    const synced = createSyncedSlice({ socket, slice: list })
    const edit = synced.edit('a', added('x'))
    const bare = configureStore({ reducer: { list: synced.reducer } })
    expect(() => bare.dispatch(edit)).toThrow('lacks the middleware')
    const middleware = (getDefault) => getDefault().concat(synced.middleware)
    const store = configureStore({ reducer: () => ({}), middleware })
    expect(() => store.dispatch(synced.open('a'))).toThrow('lacks the reducer')
    expect(() => createSyncedSlice({ socket, slice: {} as never })).toThrow('"slice"')
    expect(() => createSyncedSlice({ socket, slice: list, key: 1 } as never)).toThrow('key')
  })

  test('a second copy of one slice on a connection is named', async () => {
    const logged = silence('error')
    const parts = (socket) => [createSyncedSlice({ socket, slice: list, reducerPath: 'other' })]
    await connect(await serveList(), { parts }).until('open')
    expect(logged.mock.calls.join()).toContain('one synced slice for each name')
  })
})

describe('in a real store', () => {
  async function lazyApp() {
    const node = await serveList()
    const socket = createSocket({ url: node.url, transport: reliable() })
    const combined = combineSlices(socket)
    const dynamic = createDynamicMiddleware()
    const store = configureStore({
      reducer: (state, action) => combined(action.type === 'reset' ? undefined : state, action),
      middleware: (getDefault) => getDefault().prepend(socket.middleware, dynamic.middleware),
    })
    onTestFinished(() => void store.dispatch(socket.disconnect()))
    store.dispatch(socket.connect())
    await expect.poll(() => socket.selectors.selectConnection(store.getState()).status).toBe('open')
    function load() {
      const synced = createSyncedSlice({ socket, slice: list })
      combined.inject(synced, { overrideExisting: true })
      dynamic.addMiddleware(synced.middleware)
      return synced
    }
    const synced = load()
    store.dispatch(synced.open('a'))
    const document = () => synced.selectors.selectDocument(store.getState(), 'a')
    await expect.poll(document).toMatchObject({ status: 'live' })
    return { node, store, synced, load, document }
  }

  test('it can be loaded lazily, and again by a hot reload, with an edit pending', async () => {
    const { node, store, synced, load } = await lazyApp()
    const first = store.dispatch(synced.edit('a', added('x')))
    const second = store.dispatch(load().edit('a', added('y')))
    expect(await Promise.all([first, second])).toEqual([{}, {}])
    expect(await node.items()).toEqual(['x', 'y'])
  })

  test('a root reset loses neither the document nor a pending edit', async () => {
    const { store, synced, document } = await lazyApp()
    const result = store.dispatch(synced.edit('a', added('x')))
    store.dispatch({ type: 'reset' })
    expect(document()).toMatchObject({ status: 'live', pending: 1, data: { items: ['x'] } })
    expect(await result).toEqual({})
  })

  test('a preloaded document is not taken for a live one', () => {
    const synced = createSyncedSlice({ socket: createSocket({}), slice: list })
    const store = configureStore({
      reducer: { list: synced.reducer },
      preloadedState: { list: { a: { ...IDLE, status: 'live' } } } as never,
    })
    expect(synced.selectors.selectDocument(store.getState(), 'a')).toEqual(IDLE)
  })
})

test("dispatching one of the slice's own actions warns once, and says what to do", async () => {
  const warned = silence('warn')
  const { dispatch, live, edit } = connect(await serveList())
  await live()
  await edit(added('edited'))
  dispatch({ type: 'list/other' })
  expect(warned).not.toHaveBeenCalled()
  dispatch(added('bare'))
  dispatch(added('bare'))
  expect(warned.mock.calls).toEqual([[expect.stringContaining('synced.edit(key, action)')]])
})
