import { configureStore } from '@reduxjs/toolkit'
import { createSocket, reliable } from 'rtk-reflex'
import { createAuth } from 'rtk-reflex/auth'

export interface User {
  id: string
  name: string
  role: 'admin' | 'member'
}

export const url = 'wss://stories.invalid/login'
export const socket = createSocket({ url, transport: reliable() })

// The default is localStorage. This one ends with the tab.
export const auth = createAuth<User>({
  socket,
  storage: sessionStorage,
})

export const createStore = () =>
  configureStore({
    reducer: {
      [socket.reducerPath]: socket.reducer,
      [auth.reducerPath]: auth.reducer,
    },
    middleware: (getDefault) =>
      getDefault().prepend(socket.middleware, auth.middleware),
  })
