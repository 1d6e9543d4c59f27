import { type ActionCreatorWithPayload, createAction, type Reducer } from '@reduxjs/toolkit'
import { isInit } from './preloaded'

/**
 * ```
 * idle → connecting → live ⇄ stale
 *            └─────────┴───────┴⇄ failed
 * ```
 */
export type LiveQueryStatus = 'idle' | 'connecting' | 'live' | 'stale' | 'failed'

/** The entries that are not `idle`, by RTK Query's cache key. */
export type LiveQueriesState = Record<string, { live: LiveQueryStatus }>

export interface LiveQueriesSlice {
  readonly reducer: Reducer<LiveQueriesState>
  readonly actions: {
    /** Some entry's status has changed. The payload is the whole new state. */
    readonly updated: ActionCreatorWithPayload<LiveQueriesState>
  }
}

export function createLiveQueriesSlice(reducerPath: string): LiveQueriesSlice {
  const updated = createAction<LiveQueriesState>(`${reducerPath}/updated`)
  return {
    actions: { updated },
    reducer: (state = {}, action) =>
      updated.match(action) ? action.payload : isInit(action) ? {} : state,
  }
}
