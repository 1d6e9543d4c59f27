export {
  type AuthControls,
  type GuardProps,
  RequireAuth,
  type RequireAuthProps,
  RequireGuest,
  useAuth,
} from './auth'
export { type SocketControls, useConnection, useRoom, useSocket } from './socketHooks'
export { type PresenceControls, usePresence } from './usePresence'
export * from './useReaction'
export { type RequestState, useRequest } from './useRequest'
export { type SyncedView, useSynced } from './useSynced'
