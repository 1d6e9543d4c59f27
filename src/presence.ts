export {
  createPresence,
  type Presence,
  type PresenceOptions,
} from './listeners/presence/createPresence'
export type { PresenceMember } from './protocol/presence'
export type {
  PresenceActions,
  PresenceState,
  PresenceStatus,
  RoomPresence,
} from './slices/presence'
export type { PresenceSelectors } from './slices/presenceSelectors'
