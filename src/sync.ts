export {
  createSyncedSlice,
  type EditResult,
  type SyncedSlice,
  type SyncedSliceOptions,
} from './listeners/sync/createSyncedSlice'
export type { SyncedDocument } from './slices/sync'
