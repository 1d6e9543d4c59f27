import { createSlice } from '@reduxjs/toolkit'
import { reliable } from 'rtk-reflex'
import { serveSlice } from 'rtk-reflex/server'
import { createSyncedSlice } from 'rtk-reflex/sync'
import { expect } from 'vitest'
import { memoryStore } from '../../src/server/sync/stores/memory'
import { serve } from '../server/setup'
import { createSocketStore } from '../support/socketStore'

export { gate, proxyTo, range, rawClient, until } from '../server/setup'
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
export async function serveList({ server: { port, ...options } = {}, ...more }: any = {}) {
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
  const items = async (key = 'a') => ((await lists.read(key)) as any).items
  return { ...node, store, lists, items }
}

/** A store that is connecting. `seen` has each value that document `a` has had in it. */
export function connect({ url }, { socket: options, parts = () => [], ...more }: any = {}) {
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
    edit: (action, key = 'a') => dispatch(synced.edit(key, action)) as any,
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
