import { decode, encode } from '@msgpack/msgpack'
import {
  configureStore,
  createAction,
  createSlice,
  isAnyOf,
  type UnknownAction,
} from '@reduxjs/toolkit'
import {
  type ConnectionStatus,
  createReactions,
  createSocket,
  reliable,
  type RequestErrorCode,
  type Socket,
  webSocket,
} from 'rtk-reflex'
import { socketIo } from 'rtk-reflex/socket.io'
import { io, type Socket as IoSocket } from 'socket.io-client'
import SockJS from 'sockjs-client'
import { expectTypeOf, test } from 'vitest'
import { WebSocket as NodeWebSocket } from 'ws'
import { z } from 'zod'

const user = createSlice({ name: 'user', initialState: { name: '', rooms: ['a'] }, reducers: {} })
const tick = createAction<{ id: string; price: number }>('tick')
const ticks = createAction<{ id: string; price: number }[]>('ticks')

// With the annotation, the store's type does not depend on the selector's.
const socket: Socket = createSocket({
  url: (state: RootState) => state.user.name && '/live',
  transport: reliable(),
  rooms: (state) => state.user.rooms,
  prepare: (state) => ({ auth: state.user.name }),
})
const feed: Socket<'feed'> = createSocket({
  name: 'feed',
  url: (state: RootState) => socket.selectors.selectIsOpen(state) && { a: '/a', b: null },
})
const store = configureStore({
  reducer: {
    user: user.reducer,
    [socket.reducerPath]: socket.reducer,
    [feed.reducerPath]: feed.reducer,
  },
  middleware: (getDefault) => getDefault().prepend(socket.middleware, feed.middleware),
})
type RootState = ReturnType<typeof store.getState>

test('RootState is derived from a store whose sockets have `url` selectors', () => {
  expectTypeOf<keyof RootState>().toEqualTypeOf<'user' | 'socket' | 'feed'>()
  expectTypeOf<RootState['user']['name']>().toEqualTypeOf<string>()
  expectTypeOf(feed.selectors.selectStatus(store.getState())).toEqualTypeOf<ConnectionStatus>()
  // @ts-expect-error The state has no such slice.
  createSocket({ name: 'other' }).selectors.selectStatus(store.getState())
})

test('one annotated selector types the state of every other option', () => {
  createSocket({
    url: (state: RootState) => state.user.name,
    prepare: (state) => void expectTypeOf(state).toEqualTypeOf<RootState>(),
    onOpen: ({ getState }) => expectTypeOf(getState()).toEqualTypeOf<RootState>(),
    toMessage: (_, state) => expectTypeOf(state).toEqualTypeOf<RootState>(),
  })
})

test('requests are typed', async () => {
  const getUser = socket.createRequest<{ name: string }, number>('getUser')
  expectTypeOf(await store.dispatch(getUser(1)).unwrap()).toEqualTypeOf<{ name: string }>()
  // @ts-expect-error The argument is a number.
  getUser('1')
  const result = await store.dispatch(getUser(1))
  if (getUser.rejected.match(result))
    expectTypeOf(result.error.code).toEqualTypeOf<RequestErrorCode>()

  const request = store.dispatch(socket.request(tick({ id: 'a', price: 1 }), { timeout: 5 }))
  expectTypeOf(await request.unwrap()).toEqualTypeOf<UnknownAction>()
  request.abort()
})

test('commands and events are typed', () => {
  store.dispatch(socket.connect())
  store.dispatch(socket.disconnect({ id: 'a' }))
  store.dispatch(socket.send(new Uint8Array(), { id: 'a' }))
  // @ts-expect-error A URL goes in `{ url }`.
  socket.connect('/live')
  createReactions().startListening({
    actionCreator: socket.actions.reset,
    effect: ({ payload }) => void expectTypeOf(payload.rooms).toEqualTypeOf<string[]>(),
  })
})

test('routing, schemas, coalescing and codecs take the usual values', () => {
  createSocket({
    send: ['chat/', /x/, tick, isAnyOf(tick, ticks), (action) => action.sendToServer === true],
    receive: false,
    schemas: { [tick.type]: z.object({ id: z.string() }) },
    coalesce: [{ actionCreator: tick, into: ticks, key: ({ id }: { id: string }) => id }],
    toAction: (message: { id: string; price: number }) => tick(message),
    heartbeat: { isReply: ({ op }: { op: number }) => op === 11 },
  })
  createSocket({ codec: { encode, decode } })
  createSocket({ codec: { encode: JSON.stringify, decode: JSON.parse } })
  createSocket({
    codec: {
      encode: String,
      decode: (data) => expectTypeOf(data).toEqualTypeOf<string | Uint8Array>(),
    },
  })
  // @ts-expect-error There is no such option.
  createSocket({ uri: '/live' })
})

test('the transports take real clients', () => {
  webSocket({ WebSocket })
  webSocket({ WebSocket: NodeWebSocket })
  webSocket({ create: (url) => new SockJS(url) })
  socketIo(io)
  socketIo(io(), { events: { joined: (name: string) => ({ type: 'joined', payload: name }) } })
  socketIo((url, options) => io(url ?? '/', { ...options, path: '/live' }), { events: ['a'] })
  socketIo(async (): Promise<IoSocket<{ action: (text: string) => void }>> => io())
  // @ts-expect-error A WebSocket is no Socket.IO socket.
  socketIo(new WebSocket('/live'))
})

test('waitFor gives the message that its test is typed for', () => {
  createSocket({
    requestIdField: 'id',
    heartbeat: { always: true },
    queue: { maxBacklog: 100 },
    async onOpen({ waitFor }) {
      expectTypeOf(await waitFor((message: { op: number }) => message.op)).toEqualTypeOf<{
        op: number
      }>()
      expectTypeOf(await waitFor(() => true, { timeout: 1 })).toBeUnknown()
    },
  })
})
