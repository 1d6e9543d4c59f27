import {
  configureStore,
  createSlice,
  type PayloadAction,
} from '@reduxjs/toolkit'
import { createSocket, reliable } from 'rtk-reflex'

export const url = 'wss://stories.invalid/request'
export const socket = createSocket({ url, transport: reliable() })

type Report = { orders: number }

// A typed async thunk: a year in, the reply's payload out.
export const buildReport = socket.createRequest<Report, number>(
  'report/build',
)

// The server reports what its handler is doing.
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
    reducer: {
      work: work.reducer,
      [socket.reducerPath]: socket.reducer,
    },
    middleware: (getDefault) => getDefault().prepend(socket.middleware),
  })

export type State = ReturnType<
  ReturnType<typeof createStore>['getState']
>
