import { configureStore } from '@reduxjs/toolkit'
import { createSocket, reliable } from 'rtk-reflex'
import { createSyncedSlice } from 'rtk-reflex/sync'
import { seats } from './slice'

export const url = 'wss://stories.invalid/seats'
export const socket = createSocket({
  url,
  transport: reliable(),
  // A real app sends a token.
  prepare: (state: { name: string }) => ({ auth: state.name }),
  reconnect: { minDelay: 500, maxDelay: 1000 },
})

export const shows = createSyncedSlice({ socket, slice: seats })

export const createStore = (name: string) =>
  configureStore({
    reducer: {
      name: () => name,
      [socket.reducerPath]: socket.reducer,
      [shows.reducerPath]: shows.reducer,
    },
    middleware: (getDefault) =>
      getDefault().prepend(socket.middleware, shows.middleware),
  })
