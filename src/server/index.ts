export { attachSocketIo } from './adapters/socketIo'
export { authHandlers, type AuthHandlersOptions } from './authHandlers'
export type { Backplane } from './backplanes/types'
export { ClientError } from './ClientError'
export { createServer, type Server } from './createServer'
export type { AttachOptions, HttpServerLike, ListenOptions } from './adapters/ws'
export type { ServerEvent } from './events'
export type { Handler, StartListening } from './handlers/types'
export type { Limits } from './limits'
export type { ServeSliceOptions } from './sync/options'
export { type ServedSlice, serveSlice } from './sync/serveSlice'
export { fileStore } from './sync/stores/file'
export { postgresStore, type PostgresStoreOptions } from './sync/stores/postgres'
export type { DocumentStore } from './sync/stores/types'
export { type ServedPresence, servePresence, type ServePresenceOptions } from './presence'
export type {
  BroadcastOptions,
  Client,
  ErrorInfo,
  HandlerApi,
  SentAction,
  ServerOptions,
  ServerStats,
} from './types'
