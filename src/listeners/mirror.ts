import type { MiddlewareAPI, Reducer, UnknownAction } from '@reduxjs/toolkit'

export interface Mirror<State> {
  /** What the slice should hold. */
  truth: () => State
  /** Takes note of an action that the app dispatched to the slice. */
  note: (action: UnknownAction) => void
  /** Dispatches one of the slice's own actions. It never throws. */
  emit: (action: UnknownAction) => void
  /** Repairs the slice if anything else has changed it. */
  verify: () => void
}

/**
 * Keeps a slice that describes something live true to it. Rehydration, a root reset or time travel
 * can put anything in the store, so the slice's own actions are reduced here too, and compared.
 */
export function createMirror<State>(
  store: MiddlewareAPI,
  path: string,
  reducer: Reducer<State>,
  restored: (state: State) => UnknownAction,
  report: (error: unknown) => void,
): Mirror<State> {
  let truth = reducer(undefined, { type: '' })
  let seen: unknown
  let emitting = 0

  const read = (): unknown => (store.getState() as Record<string, unknown> | undefined)?.[path]

  function note(action: UnknownAction): void {
    truth = reducer(truth, action)
  }

  function dispatch(action: UnknownAction): void {
    emitting++
    try {
      store.dispatch(action)
    } catch (error) {
      report(error)
    }
    emitting--
  }

  function verify(): void {
    const slice = read()
    if (emitting || slice === seen) return
    if (slice !== undefined && JSON.stringify(slice) !== JSON.stringify(truth)) {
      dispatch(restored(truth))
    }
    // Even if it still differs, as under time travel: repairing it again would start a loop.
    seen = read()
  }

  return {
    truth: () => truth,
    note,
    emit(action) {
      note(action)
      dispatch(action)
      verify()
    },
    verify,
  }
}
