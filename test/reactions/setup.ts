import { configureStore, createAction } from '@reduxjs/toolkit'
import { createReactions } from 'rtk-reflex'
import { afterEach, beforeEach, vi } from 'vitest'

/** Merges its payload into the state. */
export const patch = createAction<object>('patch')

export function createStore(reactions, preloadedState = {}, ...moreMiddleware) {
  return configureStore({
    reducer: (state: Record<string, unknown> = preloadedState, action) =>
      patch.match(action) ? { ...state, ...action.payload } : state,
    middleware: (getDefault) =>
      getDefault({ serializableCheck: false, immutableCheck: false })
        .prepend(reactions.middleware)
        .concat(moreMiddleware),
  })
}

/** A store with reactions, and an effect `track` that writes `+key` and `-key` to `log`. */
export function setup(preloadedState = {}, options = {}) {
  const errors = []
  const reactions = createReactions({
    onError: (error, info) => errors.push({ error, ...info }),
    ...options,
  })
  const store = createStore(reactions, preloadedState)
  const log = []
  const track = (_, api) => {
    log.push(`+${api.key}`)
    return () => log.push(`-${api.key}`)
  }
  const set = (changes) => store.dispatch(patch(changes))
  const start: (options: unknown) => (options?: object) => void = reactions.startListening
  return { reactions, store, errors, log, track, set, start }
}

/** Lets every pending microtask run. */
export const settle = () => new Promise((resolve) => setImmediate(resolve))

/** Fakes the clock, but not the `setImmediate` that `settle` uses. */
export function useFakeClock() {
  beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] }))
  afterEach(() => void vi.useRealTimers())
}
