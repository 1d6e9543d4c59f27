import { configureStore } from '@reduxjs/toolkit'
import { createReactions, type RunEvent } from 'rtk-reflex'
import { polled, slice, type State } from './slice'

export function createStore(onRun: (event: RunEvent) => void) {
  const reactions = createReactions<State>({ onRun })

  const stop = reactions.startListening({
    name: 'poll',
    // It runs while this is truthy, and restarts when it changes.
    when: (state) => state.isVisible && state.order,
    async effect(order, api) {
      // Nothing to clear: a cancelled `delay` ends the loop.
      for (let count = 1; ; count++) {
        api.dispatch(polled(`Order ${order}, poll ${count}`))
        await api.delay(1000)
      }
    },
  })

  const store = configureStore({
    reducer: slice.reducer,
    middleware: (getDefault) =>
      getDefault().prepend(reactions.middleware),
  })
  return { store, stop }
}
