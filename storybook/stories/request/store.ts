import { configureStore, createSlice, type PayloadAction } from '@reduxjs/toolkit'
import { createSocket, reliable } from 'rtk-reflex'

export const url = 'wss://stories.invalid/request'
export const socket = createSocket({ url, transport: reliable() })

// A typed async thunk: it takes a year, and yields the reply's payload.
export const buildReport = socket.createRequest<{ orders: number }, number>('report/build', {
  timeout: 30_000,
})

// The server tells us what its handler is doing, so that you can watch.
const work = createSlice({
  name: 'work',
  initialState: [] as string[],
  reducers: {
    logged(state, action: PayloadAction<string>) {
      state.push(action.payload)
    },
  },
})
export const { logged } = work.actions

export const createStore = () =>
  configureStore({
    reducer: { work: work.reducer, [socket.reducerPath]: socket.reducer },
    middleware: (getDefault) => getDefault().prepend(socket.middleware),
  })

export type State = ReturnType<ReturnType<typeof createStore>['getState']>
