export {
  createSyncedSlice,
  type EditResult,
  type SyncedSlice,
  type SyncedSliceOptions,
} from './listeners/sync/createSyncedSlice'
export type { SyncActions } from './listeners/sync/definition'
export type { SyncedDocument, SyncState } from './slices/sync'
