import type {
  Dispatch,
  ListenerEffectAPI,
  ListenerErrorHandler,
  ThunkDispatch,
  UnknownAction,
} from '@reduxjs/toolkit'

export type DefaultDispatch<State> = ThunkDispatch<State, unknown, UnknownAction>

/** An effect's second argument: RTK's listener API, plus `key` and `onCleanup`. */
export interface ReactionAPI<
  State = unknown,
  AppDispatch extends Dispatch = DefaultDispatch<State>,
  Extra = unknown,
  Key = unknown,
> extends ListenerEffectAPI<State, AppDispatch, Extra> {
  /** This run's key, or `undefined` when the reaction has none. */
  key: Key
  /** Calls `cleanup` once when this run ends, last registered first; at once if it has ended. */
  onCleanup: (cleanup: () => unknown) => void
}

type ListenerErrorInfo = Parameters<ListenerErrorHandler>[1]

/** Where an error came from. A selector counts as `'predicate'`, a cleanup as `'effect'`. */
export interface ReactionErrorInfo extends ListenerErrorInfo {
  /** The reaction's name. Absent for a listener that has only RTK's own options. */
  name?: string
  /** The key of the run, if there is one. */
  key?: unknown
}

/** What `onRun` hears. Each `'start'` is followed by exactly one of the other phases. */
export interface RunEvent {
  phase: 'start' | 'finish' | 'cancel' | 'fail'
  /** The reaction's name. */
  name: string
  key: unknown
  /** The effect's first argument. */
  value: unknown
  /** What the effect threw, in the `'fail'` phase. */
  error?: unknown
}

export interface CreateReactionsOptions<Extra = unknown> {
  /** Given to every effect as `api.extra`. Default `undefined`. */
  extra?: Extra
  /** Hears what selectors, effects and cleanups throw. Default: `console.error`. */
  onError?: (error: unknown, info: ReactionErrorInfo) => void
  /** Hears each run start and end. Default: none. */
  onRun?: (event: RunEvent) => void
}
