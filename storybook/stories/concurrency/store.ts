import { configureStore, createAction } from '@reduxjs/toolkit'
import { createReactions, type RunEvent } from 'rtk-reflex'

export const POLICIES = ['every', 'latest', 'leading', 'queue'] as const
export const edited = createAction<{ file: string; version: number }>(
  'files/edited',
)

export function createStore(onRun: (event: RunEvent) => void) {
  const reactions = createReactions({ onRun })

  // The same slow save, once under each policy.
  for (const concurrency of POLICIES) {
    reactions.startListening({
      name: concurrency,
      actionCreator: edited,
      // A policy holds only among runs with the same key.
      key: (action) => action.payload.file,
      concurrency,
      effect: (_action, api) => api.delay(1500),
    })
  }

  const store = configureStore({
    reducer: (state = null) => state as null,
    middleware: (getDefault) =>
      getDefault().prepend(reactions.middleware),
  })
  return { store, stop: () => reactions.clearListeners() }
}
