// An app with a synced slice, presence and a live query.
import { configureStore, createAction, createSlice } from '@reduxjs/toolkit'
import { createApi } from '@reduxjs/toolkit/query'
import { createSocket, reliable } from 'rtk-reflex'
import { createPresence } from 'rtk-reflex/presence'
import { createLiveQueries, socketBaseQuery } from 'rtk-reflex/query'
import { createSyncedSlice } from 'rtk-reflex/sync'

export async function main(url) {
  const list = createSlice({
    name: 'list',
    initialState: [],
    reducers: { added: (items, { payload }) => [...items, payload] },
  })
  const items = new Map()
  const storage = {
    getItem: async (key) => items.get(key) ?? null,
    setItem: async (key, text) => void items.set(key, text),
    removeItem: async (key) => void items.delete(key),
  }
  const socket = createSocket({ url, transport: reliable() })
  const lists = createSyncedSlice({ socket, slice: list, keys: () => ['café'], storage })
  const presence = createPresence({ socket })
  const api = createApi({
    baseQuery: socketBaseQuery(socket),
    endpoints: (build) => ({ shout: build.query({ query: createAction('shout') }) }),
  })
  const live = createLiveQueries({ api, socket })
  live.add('shout', {
    room: (text) => text,
    actionCreator: createAction('announced'),
    update: (_, { payload }) => payload,
  })

  const parts = [socket, lists, presence, api, live]
  const { dispatch, getState, subscribe } = configureStore({
    reducer: Object.fromEntries(parts.map((part) => [part.reducerPath, part.reducer])),
    middleware: (getDefault) =>
      getDefault({
        serializableCheck: { warnAfter: Infinity },
        immutableCheck: { warnAfter: Infinity },
      }).concat(parts.map(({ middleware }) => middleware)),
  })
  const until = (holds) =>
    new Promise((resolve) => {
      const check = () => holds(getState()) && resolve()
      subscribe(check)
      check()
    })
  const shouted = (state) => api.endpoints.shout.select('café')(state).data

  try {
    dispatch(socket.connect())
    const edit = await dispatch(lists.edit('café', list.actions.added('thé')))

    dispatch(presence.enter('café', { mood: 'gai' }))
    await until((state) => presence.selectors.selectRoom(state, 'café').status === 'live')
    dispatch(presence.update('café', { mood: 'fâché' }))

    dispatch(api.endpoints.shout.initiate('café'))
    await until((state) => live.selectors.selectStatus(state, 'shout', 'café') === 'live')
    const fetched = shouted(getState())
    dispatch(socket.request({ type: 'announce', payload: 'café' }))
    await until((state) => shouted(state) !== fetched)

    return JSON.stringify({
      edit,
      list: lists.selectors.selectData(getState(), 'café'),
      members: presence.selectors.selectMembers(getState(), 'café').map(({ data }) => data),
      query: [fetched, shouted(getState())],
    })
  } finally {
    dispatch(socket.disconnect())
    dispatch(api.util.resetApiState())
  }
}
