import { configureStore } from '@reduxjs/toolkit'
import { createSocket, reliable } from 'rtk-reflex'
import { createPresence } from 'rtk-reflex/presence'

export const url = 'wss://stories.invalid/canvas'
export const socket = createSocket({
  url,
  transport: reliable(),
  // A real app sends a token.
  prepare: (state: { name: string }) => ({ auth: state.name }),
  reconnect: { minDelay: 500, maxDelay: 1000 },
})

/** A client's own data: its cursor, in percent of the canvas. */
type Cursor = { x: number; y: number }
/** What the server's `describe` says of it. */
type User = { id: string }

export const presence = createPresence<Cursor, User>({ socket })

export const createStore = (name: string) =>
  configureStore({
    reducer: {
      name: () => name,
      [socket.reducerPath]: socket.reducer,
      [presence.reducerPath]: presence.reducer,
    },
    middleware: (getDefault) =>
      getDefault().prepend(socket.middleware, presence.middleware),
  })
