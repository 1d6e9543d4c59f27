import { setTimeout as sleep } from 'node:timers/promises'
import { configureStore } from '@reduxjs/toolkit'
import { createApi, fetchBaseQuery } from '@reduxjs/toolkit/query/react'
import { createSocket, reliable, webSocket } from 'rtk-reflex'
import { createLiveQueries, socketBaseQuery } from 'rtk-reflex/query'
import { socketIo } from 'rtk-reflex/socket.io'
import { io } from 'socket.io-client'
import { expect, onTestFinished, vi } from 'vitest'
import { cardChanged, cardRemoved, cardSaved, cardsRequested, startBackend } from './backend'

export const transports = {
  reliable: () => reliable(),
  webSocket: () => webSocket(),
  socketIo: () => socketIo((url, options) => io(url, { ...options, transports: ['websocket'] })),
}

/** Every transport, with the data fetched over HTTP and over the socket. */
export const ways = Object.keys(transports).flatMap((transport) =>
  ['http', 'socket'].map((over) => ({ transport, over })),
)

export const room = (board) => `board/${board}`

/** It trusts the room, so a change that reaches the wrong entry shows. */
export function update(cards, { payload: { id, text } }) {
  if (text === undefined) delete cards[id]
  else cards[id] = text
}

export const inRooms = { room, actionCreator: [cardChanged, cardRemoved], update }

const withoutRooms = {
  actionCreator: [cardChanged, cardRemoved],
  update: (cards, action, board) => void (action.payload.board === board && update(cards, action)),
}

/** Long enough for a refetch that was planned to have begun. */
export const pause = () => sleep(120)

export function silenceErrors() {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => logged.mockRestore())
  return logged
}

/** The parts that an app makes once. With `rule: null`, nothing is live yet. */
export function createParts(backend, options = {}) {
  const { transport = 'reliable', over = 'http', id } = options
  const { rule = transport === 'reliable' ? inRooms : withoutRooms } = options
  const { url } = backend.proxy
  const socket = createSocket({
    url: transport === 'socketIo' ? url.replace('ws', 'http') : `${url}/live`,
    transport: transports[transport](),
    reconnect: { minDelay: 5, maxDelay: 20 },
    ...options.socket,
  })
  const api = createApi({
    baseQuery:
      over === 'http' ? fetchBaseQuery({ baseUrl: backend.origin }) : socketBaseQuery(socket),
    endpoints: (build) => ({
      getCards: build.query({
        query: over === 'http' ? String : cardsRequested,
        ...options.endpoint,
      }),
      saveCard: build.mutation({ query: cardSaved }),
    }),
    ...options.api,
  })
  const live = createLiveQueries({ api, socket, id })
  const remove = rule && live.add('getCards', rule)
  return { backend, socket, api, live, remove, id }
}

/** A store for them. `arrange` orders the middlewares, and `wrap` is given the root's slices. */
export function createApp(parts, options = {}) {
  const { socket, api, live } = parts
  const { arrange = (list) => list, wrap = (slices) => slices, preloadedState } = options
  const actions = []
  const recorder = () => (next) => (action) => (actions.push(action), next(action))
  const slices = [live, socket, api, ...(options.more?.(parts) ?? [])]
  const store = configureStore({
    reducer: wrap(Object.fromEntries(slices.map((each) => [each.reducerPath, each.reducer]))),
    preloadedState,
    middleware: (getDefault) =>
      getDefault({ immutableCheck: false, serializableCheck: { warnAfter: Infinity } }).concat(
        ...arrange(slices.map((each) => each.middleware)),
        recorder,
      ),
  })
  return { ...controls(parts, store), actions }
}

/** What a test does with a store. */
export function controls(parts, store) {
  const { backend, socket, api, live, id } = parts
  const { dispatch, getState } = store
  onTestFinished(() => {
    dispatch(socket.disconnect())
    dispatch(api.util.resetApiState())
  })
  const connection = () => socket.selectors.selectConnection(getState(), id)
  const until = (status) => expect.poll(() => connection().status).toBe(status)
  const app = {
    ...parts,
    store,
    dispatch,
    connection,
    load: (board, options) => dispatch(api.endpoints.getCards.initiate(board, options)),
    refetch: (board) => app.load(board, { subscribe: false, forceRefetch: true }),
    entry: (board) => api.endpoints.getCards.select(board)(getState()),
    data: (board) => app.entry(board).data,
    status: (board) => live.selectors.selectStatus(getState(), 'getCards', board),
    becomes: (board, status) => expect.poll(() => app.status(board)).toBe(status),
    holds: (board, cards) => expect.poll(() => app.data(board)).toEqual(cards),
    isIn: (rooms) => expect.poll(() => connection().rooms.toSorted()).toEqual(rooms),
    /** Loads boards until they are live, and forgets the fetches that it took. */
    async follow(...boards) {
      const subscriptions = boards.map((board) => app.load(board))
      for (const board of boards) await app.becomes(board, 'live')
      backend.fetches.length = 0
      return subscriptions
    },
    open(command) {
      dispatch(socket.connect(command))
      return until('open')
    },
    goOffline() {
      backend.proxy.refusing = true
      backend.proxy.cut()
      return until('reconnecting')
    },
    goOnline() {
      backend.proxy.refusing = false
      return until('open')
    },
    /** Waits until all that the server has sent so far has arrived. */
    async catchUp() {
      await dispatch(socket.request({ type: 'unhandled' }, { id }))
      await pause()
    },
  }
  return app
}

/** A backend, and an app that has yet to connect to it. */
export async function setUp(options = {}) {
  const hasRooms = (options.transport ?? 'reliable') === 'reliable'
  const backend = await startBackend({ hasRooms, ...options.server })
  return createApp(createParts(backend, options), options)
}

export async function openApp(options) {
  const app = await setUp(options)
  await app.open()
  return app
}
