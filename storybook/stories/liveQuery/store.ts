import { configureStore, createAction } from '@reduxjs/toolkit'
import { createApi } from '@reduxjs/toolkit/query/react'
import { createSocket, reliable } from 'rtk-reflex'
import { createLiveQueries, socketBaseQuery } from 'rtk-reflex/query'

export type Sales = Record<string, number>
export const salesRequested = createAction<string>('sales/requested')
export const sold = createAction<{ item: string; total: number }>(
  'sold',
)

export const url = 'wss://stories.invalid/sales'
export const socket = createSocket({
  url,
  transport: reliable(),
  reconnect: { minDelay: 500, maxDelay: 1000 },
})

export const api = createApi({
  baseQuery: socketBaseQuery(socket),
  endpoints: (build) => ({
    getSales: build.query<Sales, string>({ query: salesRequested }),
  }),
})

export const live = createLiveQueries({ api, socket })

live.add('getSales', {
  room: (shop) => `shop/${shop}`,
  actionCreator: sold,
  // Setting a total is safe to repeat. Adding one would not be.
  update(sales, { payload }) {
    sales[payload.item] = payload.total
  },
})

export const createStore = () =>
  configureStore({
    reducer: {
      [socket.reducerPath]: socket.reducer,
      [api.reducerPath]: api.reducer,
      [live.reducerPath]: live.reducer,
    },
    middleware: (getDefault) =>
      getDefault().concat(
        socket.middleware,
        api.middleware,
        live.middleware,
      ),
  })

export type State = ReturnType<
  ReturnType<typeof createStore>['getState']
>
