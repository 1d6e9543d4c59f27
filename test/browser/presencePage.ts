// The page of presence.test.ts. Its address names the server and the user.
import { configureStore } from '@reduxjs/toolkit'
import { createSocket, reliable } from 'rtk-reflex'
import { createPresence } from 'rtk-reflex/presence'

const { url, name } = Object.fromEntries(new URLSearchParams(location.search))
const socket = createSocket({ url, transport: reliable(), prepare: () => ({ auth: { name } }) })
const presence = createPresence<object, { id: string }>({ socket })
const store = configureStore({
  reducer: { socket: socket.reducer, presence: presence.reducer },
  middleware: (getDefault) => getDefault().prepend(socket.middleware, presence.middleware),
})
store.subscribe(() => {
  const users = presence.selectors.selectUsers(store.getState(), 'lobby')
  document.title = String(users.map(({ id }) => id).sort())
})
store.dispatch(socket.connect())
store.dispatch(presence.enter('lobby'))
