// A React Native app, short of its screens.
import { configureStore } from '@reduxjs/toolkit'
import { createReactions, createSocket, reliable } from 'rtk-reflex'
import { createAuth } from 'rtk-reflex/auth'

export async function main(url) {
  const items = new Map()
  const storage = {
    getItem: async (key) => items.get(key) ?? null,
    setItem: async (key, text) => void items.set(key, text),
    removeItem: async (key) => void items.delete(key),
  }
  const phases = []
  const reactions = createReactions({ onRun: ({ phase }) => phases.push(phase) })
  const socket = createSocket({ url, transport: reliable(), rooms: () => ['café'] })
  const plain = createSocket({ url, name: 'plain' })
  const auth = createAuth({ socket, storage })
  const { dispatch, getState } = configureStore({
    reducer: { socket: socket.reducer, plain: plain.reducer, auth: auth.reducer },
    middleware: (getDefault) =>
      getDefault({
        serializableCheck: { warnAfter: Infinity },
        immutableCheck: { warnAfter: Infinity },
      }).prepend([reactions, socket, plain, auth].map(({ middleware }) => middleware)),
  })
  const shout = (text, over = socket) => dispatch(over.createRequest('shout')(text))
  const joined = new Promise((resolve) =>
    reactions.startListening({
      predicate: (_, state) => socket.selectors.selectConnection(state).rooms.length > 0,
      once: true,
      effect: (_, api) => resolve(socket.selectors.selectConnection(api.getState()).rooms),
    }),
  )

  try {
    dispatch(socket.connect())
    dispatch(plain.connect())
    await dispatch(auth.login({})).unwrap()
    const rooms = await joined
    const replies = [await shout('café').unwrap()]
    dispatch(socket.reconnect())
    replies.push(await shout('again').unwrap())
    const unwanted = dispatch(socket.request({ type: 'shout', payload: 'never mind' }))
    unwanted.abort()

    return JSON.stringify({
      user: auth.selectors.selectUser(getState()),
      rooms,
      replies,
      aborted: (await unwanted).error.code,
      phases,
      plain: await shout('café', plain).unwrap(),
    })
  } finally {
    dispatch(socket.disconnect())
    dispatch(plain.disconnect())
  }
}
