import {
  configureStore,
  createAction,
  createReducer,
} from '@reduxjs/toolkit'
import { createSocket, reliable } from 'rtk-reflex'

export const url = 'wss://stories.invalid/resume'
export const published = createAction<number>('news/published')

// Two sockets to one server. Only the transport differs.
const options = { url, reconnect: { minDelay: 500, maxDelay: 1000 } }
export const plain = createSocket({ ...options, name: 'plain' })
export const resuming = createSocket({
  ...options,
  name: 'resuming',
  transport: reliable(),
})

// An incoming action says in `meta.from` which socket brought it.
const heardBy = (name: string) =>
  createReducer([] as number[], (builder) =>
    builder.addCase(published, (state, action) => {
      const { meta } = action as {
        meta?: { from?: { socket: string } }
      }
      if (meta?.from?.socket === name) state.push(action.payload)
    }),
  )

export const createStore = () =>
  configureStore({
    reducer: {
      plainNews: heardBy('plain'),
      resumingNews: heardBy('resuming'),
      plain: plain.reducer,
      resuming: resuming.reducer,
    },
    middleware: (getDefault) =>
      getDefault().prepend(plain.middleware, resuming.middleware),
  })

export type State = ReturnType<
  ReturnType<typeof createStore>['getState']
>
