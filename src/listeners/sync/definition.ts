import type { ActionCreatorWithPayload, Reducer, UnknownAction } from '@reduxjs/toolkit'
import type { Failure } from '../../protocol/failure'
import type { SyncState } from '../../slices/sync'
import type { AuthStorage } from '../auth/storedLogin'
import type { Place } from '../socket/extension'

export interface SyncActions<Action = UnknownAction> {
  /** An edit has been confirmed and is in `data`. `own`: it was made here, or restored here. */
  readonly edited: ActionCreatorWithPayload<{ key: string; action: Action; own: boolean }>
  /** An edit has been refused, and has left `data`. */
  readonly editRefused: ActionCreatorWithPayload<{ key: string; action: Action } & Failure>
  /** The `storage` has failed for the first time. Edits that it cannot take are kept in memory. */
  readonly storageFailed: ActionCreatorWithPayload<Failure>
}

/** What all the stores of one synced slice share. */
export interface Definition {
  readonly path: string
  readonly place: Place
  readonly actions: SyncActions
  readonly changed: (documents: SyncState) => UnknownAction
  readonly ownReducer: Reducer<SyncState>
  /** The app's. */
  readonly reducer: (state: unknown, action: UnknownAction) => unknown
  readonly storage: AuthStorage | null | undefined
  readonly report: (error: unknown) => void
}
