import {
  configureStore,
  createSlice,
  type PayloadAction,
} from '@reduxjs/toolkit'
import { createSocket } from 'rtk-reflex'

export const MAX_QUEUED = 5
export const url = 'wss://stories.invalid/queue'
export const socket = createSocket({
  url,
  send: ['notes/written'],
  queue: { max: MAX_QUEUED },
  reconnect: { minDelay: 500, maxDelay: 1000 },
})

type Fate = 'waiting' | 'saved' | 'not sent: the queue is full'

const notes = createSlice({
  name: 'notes',
  initialState: [] as Fate[],
  reducers: {
    written(state, action: PayloadAction<number>) {
      state[action.payload] = 'waiting'
    },
    saved(state, action: PayloadAction<number>) {
      state[action.payload] = 'saved'
    },
  },
  extraReducers(builder) {
    // Nothing is dropped silently: what cannot be sent comes back.
    builder.addCase(socket.actions.sendFailed, (state, { payload }) => {
      if (written.match(payload.action)) {
        state[payload.action.payload] = 'not sent: the queue is full'
      }
    })
  },
})
export const { written, saved } = notes.actions

export const createStore = () =>
  configureStore({
    reducer: {
      notes: notes.reducer,
      [socket.reducerPath]: socket.reducer,
    },
    middleware: (getDefault) => getDefault().prepend(socket.middleware),
  })

export type State = ReturnType<
  ReturnType<typeof createStore>['getState']
>
