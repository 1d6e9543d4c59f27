import { configureStore } from '@reduxjs/toolkit'
import { createReactions, type RunEvent } from 'rtk-reflex'
import { read, slice, type State } from './slice'

export function createStore(onRun: (event: RunEvent) => void) {
  const reactions = createReactions<State>({ onRun })

  const stop = reactions.startListening({
    name: 'follow',
    // One run for each item, for as long as it is in the list.
    forEach: (state) => state.following,
    effect(sensor, api) {
      const timer = setInterval(() => api.dispatch(read(sensor)), 250)
      return () => clearInterval(timer)
    },
  })

  const store = configureStore({
    reducer: slice.reducer,
    middleware: (getDefault) =>
      getDefault().prepend(reactions.middleware),
  })
  return { store, stop }
}
