import type { MiddlewareAPI, Reducer, UnknownAction } from '@reduxjs/toolkit'
import { repairsOf } from './repairs'

export interface Mirror<State> {
  /** What the slice should hold. */
  truth: () => State
  /** Passes on an action that the app dispatched to the slice, and takes note of it. */
  pass: (action: UnknownAction, next: (action: UnknownAction) => unknown) => unknown
  /** Dispatches one of the slice's own actions. It never throws. */
  emit: (action: UnknownAction) => void
  /** Repairs every mirrored slice of the store. A socket calls it after each action. */
  repair: (reduced?: unknown) => void
}

type Fields = Record<string, unknown>

/** The two copies share whatever came in a payload, so that is never walked. */
function isSame(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true
  if (!a || !b || typeof a !== 'object' || typeof b !== 'object') return false
  const keys = Object.keys(a)
  return (
    keys.length === Object.keys(b).length &&
    keys.every((key) => isSame((a as Fields)[key], (b as Fields)[key]))
  )
}

/**
 * Keeps a slice that describes something live true to it. Rehydration, a root reset or time travel
 * can put anything in the store, so the slice's own actions are reduced here too, and compared.
 * `restored` makes the action that replaces the slice, before any reaction has seen the false one.
 * Every action that changes the slice must go through `emit` or `pass`. A later mirror of the same
 * path replaces this one.
 */
export function createMirror<State>(
  store: MiddlewareAPI,
  path: string,
  reducer: Reducer<State>,
  restored: (state: State) => UnknownAction,
  report: (error: unknown) => void,
): Mirror<State> {
  const repairs = repairsOf(store.getState)
  const { repair } = repairs
  /** The actions that `truth` has had, and the slice perhaps not yet. */
  let underWay: unknown[] = []
  let truth = reducer(undefined, { type: '' })
  let seen: unknown
  let isRestoring = false

  const read = (): unknown => (store.getState() as Fields | undefined)?.[path]

  function dispatch(action: UnknownAction): void {
    try {
      store.dispatch(action)
    } catch (error) {
      report(error)
    }
  }

  function restore(): void {
    const action = restored(truth)
    const outer = repairs.restoring
    isRestoring = true
    repairs.restoring = action.type
    dispatch(action)
    repairs.restoring = outer
    isRestoring = false
  }

  repairs.checks.set(path, (reduced) => {
    if (underWay.includes(reduced)) underWay = underWay.filter((action) => action !== reduced)
    const slice = read()
    if (slice === seen || isRestoring) return
    if (isSame(slice, truth)) underWay = []
    else if (underWay.length) return
    else restore()
    // Even if it still differs, as under time travel: repairing it again would start a loop.
    seen = read()
  })

  const pass: Mirror<State>['pass'] = (action, next) => {
    truth = reducer(truth, action)
    underWay.push(action)
    try {
      return next(action)
    } finally {
      repair(action)
    }
  }

  return { truth: () => truth, pass, emit: (action) => void pass(action, dispatch), repair }
}
