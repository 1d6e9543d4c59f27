import type { Middleware, Reducer } from '@reduxjs/toolkit'

interface Parts<State> {
  reducer: Reducer<State>
  middleware: Middleware
}

/** By name, since a hot reload gives the store a new reducer and leaves it the old middleware. */
const passed = /* @__PURE__ */ new Map<string, WeakSet<object>>()

/**
 * For development: logs once if the reducer gets one of these actions, and no middleware of that
 * name has had it. Nothing else would say why nothing happens.
 */
export function warnWithoutMiddleware<State>(
  name: string,
  { reducer, middleware }: Parts<State>,
  needsIt: (type: string) => boolean,
): Parts<State> {
  const actions = passed.get(name) ?? new WeakSet()
  passed.set(name, actions)
  let isSettled = false
  return {
    reducer(state, action) {
      if (!isSettled && needsIt(action.type)) {
        isSettled = true
        if (!actions.has(action)) {
          console.error(
            `The store has the reducer of "${name}" but not its middleware: add it with getDefaultMiddleware().prepend()`,
          )
        }
      }
      return reducer(state, action)
    },
    middleware(store) {
      isSettled = true
      const wrap = middleware(store)
      return (next) =>
        wrap((action) => {
          const type = (action as { type?: unknown } | undefined)?.type
          if (typeof type === 'string' && needsIt(type)) actions.add(action as object)
          return next(action)
        })
    },
  }
}
