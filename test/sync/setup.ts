import { createSlice } from '@reduxjs/toolkit'
import { reliable } from 'rtk-reflex'
import { createAuth } from 'rtk-reflex/auth'
import { authHandlers, serveSlice } from 'rtk-reflex/server'
import { createSyncedSlice } from 'rtk-reflex/sync'
import { expect, onTestFinished, vi } from 'vitest'
import { memoryStore } from '../../src/server/sync/stores/memory'
import { distantBackplane } from '../server/distantBackplane'
import { serve } from '../server/setup'
import { createSocketStore } from '../support/socketStore'

export { gate, proxyTo, range, until } from '../server/setup'
export { createSyncedSlice, memoryStore, serveSlice }

export const list = createSlice({
  name: 'list',
  initialState: { items: [], fields: {} },
  reducers: {
    added: (state, { payload }) => void state.items.push(payload),
    set: (state, { payload }) => void (state.fields = { ...state.fields, ...payload }),
    stamped: (state) => void state.items.push(Math.random()),
    /** Throws unless the list has this length. */
    addedAt(state, { payload }) {
      if (state.items.length !== payload) throw new Error('The secret length is another')
      state.items.push(payload)
    },
    replaced: (_, { payload }) => payload,
  },
})
export const { added, set, stamped, addedAt, replaced } = list.actions

/** A server with the list on it. `server` has the options of `createServer`, and a `port`. */
export async function serveList({ server: { port, ...options } = {}, ...more } = {}) {
  const node = await serve(options, port)
  const store = more.store ?? memoryStore()
  const allow = () => true
  const lists = serveSlice(node.server, {
    slice: list,
    canRead: allow,
    canEdit: allow,
    ...more,
    store,
  })
  const items = async (key = 'a') => (await lists.read(key)).items
  return { ...node, store, lists, items }
}

/** A store that is connecting. `seen` has each value that document `a` has had in it. */
export function connect({ url }, { socket: options, parts = () => [], ...more } = {}) {
  let synced
  const client = createSocketStore({ url, transport: reliable(), ...options }, (socket) => {
    synced = createSyncedSlice({ socket, slice: list, ...more })
    const all = [synced, ...parts(socket)]
    return {
      reducer: Object.fromEntries(all.map((part) => [part.reducerPath, part.reducer])),
      middleware: all.map((part) => part.middleware),
    }
  })
  const { store, socket, dispatch } = client
  const document = (key = 'a') => synced.selectors.selectDocument(store.getState(), key)
  const seen = []
  store.subscribe(() => seen.at(-1) === document() || seen.push(document()))
  dispatch(socket.connect())
  const reaches = (status, key = 'a') => expect.poll(() => document(key).status).toBe(status)
  return {
    ...client,
    synced,
    seen,
    document,
    reaches,
    items: (key = 'a') => document(key).data?.items,
    edit: (action, key = 'a') => dispatch(synced.edit(key, action)),
    refusals: () => client.payloads(synced.actions.editRefused),
    async live(key = 'a') {
      dispatch(synced.open(key))
      await reaches('live', key)
    },
    async offline() {
      dispatch(socket.disconnect())
      await expect.poll(() => document().status).not.toBe('live')
    },
    online: () => dispatch(socket.connect()),
  }
}

/** A store that has document `a` live. */
export async function join(node, options?) {
  const client = connect(node, options)
  await client.live()
  return client
}

/** A memory store that counts its calls, and runs `before` and `after` round each save. */
export function watchedStore() {
  const inner = memoryStore()
  const store = {
    inner,
    saves: 0,
    loads: 0,
    before: undefined,
    after: undefined,
    load(name, key) {
      store.loads++
      return inner.load(name, key)
    },
    async save(...args: Parameters<typeof inner.save>) {
      store.saves++
      await store.before?.()
      const isSaved = await inner.save(...args)
      await store.after?.()
      return isSaved
    },
  }
  return store
}

/** A store whose rows a test can write, as an administrator would. It has only the two plain calls. */
export function tableStore() {
  const rows = new Map()
  return {
    rows,
    load: async (_, key) => rows.get(key),
    async save(_, key, document) {
      if ((rows.get(key)?.revision ?? 0) !== document.revision - 1) return false
      rows.set(key, document)
      return true
    },
  }
}

/** Two servers with one store and one backplane. */
export async function twoNodes({ server = {}, store = memoryStore(), ...options } = {}) {
  const network = distantBackplane()
  const start = () =>
    serveList({ ...options, store, server: { ...server, backplane: network.backplane } })
  return { network, store, a: await start(), b: await start() }
}

/** Server options under which `?user=ann` is Ann. */
export const byQuery = {
  authenticate({ request }) {
    const id = new URL(request.url, 'ws://host').searchParams.get('user')
    return id ? { id } : undefined
  },
}
export const as = (user, { url }) => ({ url: `${url}?user=${user}` })

/** Lets anyone log in by name. */
export const allowLogins = ({ server }) =>
  server.startListening(
    authHandlers({
      login: ({ id }) => ({ jwtToken: id, user: { id } }),
      resume: ({ jwtToken }) => ({ user: { id: jwtToken } }),
    }),
  )

/** A connecting store that has a login too, kept in the same `storage`. */
export function connectWithLogin(node, options = {}) {
  let auth
  const parts = (socket) => [(auth = createAuth({ socket, storage: options.storage ?? null }))]
  const client = connect(node, { ...options, parts })
  return {
    ...client,
    logIn: (id) => client.dispatch(auth.login({ id })).unwrap(),
    logOut: () => client.dispatch(auth.logout()),
  }
}

/** Gives a function that moves the clock of `setInterval` alone. Call it before starting a server. */
export function movableIntervals() {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
  onTestFinished(() => void vi.useRealTimers())
  return (ms) => void vi.advanceTimersByTime(ms)
}

export function silence(method: 'warn' | 'error') {
  const spy = vi.spyOn(console, method).mockImplementation(() => {})
  onTestFinished(() => spy.mockRestore())
  return spy
}

export const fail = (message) => () => {
  throw new Error(message)
}
