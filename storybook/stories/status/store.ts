import {
  configureStore,
  createReducer,
  isAnyOf,
} from '@reduxjs/toolkit'
import { createSocket } from 'rtk-reflex'

export const url = 'wss://stories.invalid/status'

// Slower than the default, so that there is time to watch.
export const socket = createSocket({
  url,
  reconnect: { minDelay: 2000, maxDelay: 16_000 },
})

// Everything that happens to a connection is an action.
const { connecting, opened, closed, retryScheduled, failed } =
  socket.actions
const events = createReducer([] as string[], (builder) =>
  builder.addMatcher(
    isAnyOf(connecting, opened, closed, retryScheduled, failed),
    (state, action) => void state.push(action.type),
  ),
)

export const createStore = () =>
  configureStore({
    reducer: { events, [socket.reducerPath]: socket.reducer },
    middleware: (getDefault) => getDefault().prepend(socket.middleware),
  })

export type State = ReturnType<
  ReturnType<typeof createStore>['getState']
>
