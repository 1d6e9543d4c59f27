// An app that exports what it infers compiles only if the package exports every type in it.
import { configureStore, createAction, createSlice } from '@reduxjs/toolkit'
import { createApi } from '@reduxjs/toolkit/query'
import {
  addReaction,
  becameTruthy,
  chain,
  createReactions,
  createSocket,
  reliable,
  shape,
} from 'rtk-reflex'
import { createAuth } from 'rtk-reflex/auth'
import { createPresence } from 'rtk-reflex/presence'
import { createLiveQueries, socketBaseQuery } from 'rtk-reflex/query'
import {
  useAuth,
  useConnection,
  usePresence,
  useReaction,
  useRequest,
  useSocket,
  useSynced,
} from 'rtk-reflex/react'
import { redisBackplane } from 'rtk-reflex/redis'
import {
  attachSocketIo,
  authHandlers,
  createServer,
  servePresence,
  serveSlice,
} from 'rtk-reflex/server'
import { socketIo } from 'rtk-reflex/socket.io'
import { createSyncedSlice } from 'rtk-reflex/sync'
import { mockSocketServer, testReaction } from 'rtk-reflex/testing'

type State = { count: number }
type User = { id: string }

export const reactions = createReactions<State>()
export const startListening = reactions.startListening.withTypes<State>()
export const addAppReaction = addReaction.withTypes<State>()
export const useAppReaction = useReaction.withTypes<State>()
export const isPositive = shape({ count: (count: number) => count > 0 })
export const started = becameTruthy((state: State) => state.count)
export const steps = chain(() => true)

export const transports = [reliable(), socketIo(() => Promise.reject(new Error('Unused')))]
export const socket = createSocket()
export const { actions, selectors, connect, join, request, reducer } = socket
export const { selectConnection } = selectors
export const { closed, reset } = actions
export const getUser = socket.createRequest<User, string>('getUser')
export const auth = createAuth<User>({ socket })
export const { login, logout, selectors: authSelectors } = auth

const counter = createSlice({
  name: 'counter',
  initialState: { count: 0 },
  reducers: { added: (state) => void state.count++ },
})
export const counters = createSyncedSlice({ socket, slice: counter })
export const { edit, open, actions: syncActions, selectors: syncSelectors } = counters
export const presence = createPresence<{ x: number }, User>({ socket })
export const { enter, update, actions: presenceActions, selectors: presenceSelectors } = presence
export const baseQuery = socketBaseQuery(socket)
export const api = createApi({
  baseQuery,
  endpoints: (build) => ({
    getCount: build.query<State, string>({ query: createAction<string>('get') }),
  }),
})
export const live = createLiveQueries({ api, socket })
export const { selectors: liveSelectors, actions: liveActions, add } = live
export const useShared = () => [useSynced(counters, 'a'), usePresence(presence, 'a')] as const

export const store = configureStore({
  reducer: {
    socket: socket.reducer,
    auth: auth.reducer,
    counter: counters.reducer,
    presence: presence.reducer,
    liveQueries: live.reducer,
  },
  middleware: (getDefault) =>
    getDefault().prepend(createReactions().middleware, socket.middleware, auth.middleware),
})
export const useAll = () =>
  [useAuth(auth), useConnection(socket), useSocket(socket), useRequest(getUser)] as const

export const backplane = () => redisBackplane({ url: 'redis://example.invalid' })
export const server = createServer<User>()
export const { broadcast, listen, attach, startListening: handle } = server
export const served = serveSlice(server, { slice: counter })
export const online = servePresence(server, { describe: ({ user }) => user })
export const handlers = authHandlers<User>({})
export const mock = mockSocketServer('ws://example.invalid')
export const tester = testReaction({ when: (state: State) => state.count, effect() {} })
export { attachSocketIo }
