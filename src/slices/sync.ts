import type { Reducer } from '@reduxjs/toolkit'
import type { Failure } from '../protocol/failure'
import { isInit } from './preloaded'

export interface SyncedDocument<State = unknown> {
  /** `stale`: there is data, but changes are not arriving. */
  status: 'idle' | 'loading' | 'live' | 'stale' | 'failed'
  /** The confirmed state with the pending edits on top, once the server has sent it. */
  data: State | undefined
  /** How many edits the server has yet to settle. */
  pending: number
  error: Failure<string | number> | null
}

/** The open documents, by key. */
export type SyncState<State = unknown> = Record<string, SyncedDocument<State>>

export const IDLE: SyncedDocument<never> = {
  status: 'idle',
  data: undefined,
  pending: 0,
  error: null,
}

const NONE: SyncState = {}

export const documentIn = <State>(
  documents: SyncState<State> | undefined,
  key: string,
): SyncedDocument<State> => (documents && Object.hasOwn(documents, key) ? documents[key]! : IDLE)

/**
 * The app's reducer runs in the middleware, once, since it may not be pure. So actions of these
 * types bring the documents with them, and time travel shows what was shown.
 */
export const createSyncReducer =
  (types: Set<string>): Reducer<SyncState> =>
  (state = NONE, action) => {
    if (types.has(action.type))
      return (action.meta as { documents?: SyncState })?.documents ?? state
    return isInit(action) ? NONE : state
  }
