import { configureStore } from '@reduxjs/toolkit'
import { createReactions, createSocket } from 'rtk-reflex'
import { expect, onTestFinished } from 'vitest'

/**
 * A default store with reactions and one socket that retries quickly, and disconnects with the test.
 * `more(socket)` may return further `reducer`s and `middleware`s, and a `preloadedState`.
 */
export function createSocketStore(options = {}, more = () => ({})) {
  return storeWith(createSocket({ reconnect: { minDelay: 5, maxDelay: 20 }, ...options }), more)
}

/** The same for a socket that exists already, such as one from the docs. */
export function storeWith(socket, more = () => ({})) {
  const reactions = createReactions()
  const { reducer, middleware = [], preloadedState } = more(socket)
  /** Every action that reached the reducers. */
  const actions = []
  const recorder = () => (next) => (action) => {
    actions.push(action)
    return next(action)
  }
  const store = configureStore({
    reducer: { ...reducer, [socket.reducerPath]: socket.reducer },
    preloadedState,
    middleware: (getDefault) =>
      getDefault()
        .prepend(reactions.middleware, socket.middleware, ...middleware)
        .concat(recorder),
  })
  onTestFinished(() => void store.dispatch(socket.disconnect()))

  const connection = (id) => socket.selectors.selectConnection(store.getState(), id)
  const until = (status, id) => expect.poll(() => connection(id).status).toBe(status)
  return {
    socket,
    reactions,
    store,
    dispatch: store.dispatch,
    actions,
    connection,
    until,
    /** The payloads of the actions of one type or action creator. */
    payloads: (of) => actions.filter(({ type }) => type === (of.type ?? of)).map((a) => a.payload),
    /** The actions that came from the server. */
    incoming: () => actions.filter(({ meta }) => meta?.from),
    async open(command) {
      store.dispatch(socket.connect(command))
      await until('open', command?.id)
    },
  }
}
