import type { Middleware, Reducer } from '@reduxjs/toolkit'

interface Parts<State> {
  reducer: Reducer<State>
  middleware: Middleware
}

/**
 * For development: logs once if the reducer gets one of these actions before the middleware has been
 * put in any store. Nothing else would say why nothing happens.
 */
export function warnWithoutMiddleware<State>(
  name: string,
  { reducer, middleware }: Parts<State>,
  needsIt: (type: string) => boolean,
): Parts<State> {
  let isSettled = false
  return {
    reducer(state, action) {
      if (!isSettled && needsIt(action.type)) {
        isSettled = true
        console.error(
          `The store has the reducer of "${name}" but not its middleware: add it with getDefaultMiddleware().prepend()`,
        )
      }
      return reducer(state, action)
    },
    middleware(store) {
      isSettled = true
      return middleware(store)
    },
  }
}
