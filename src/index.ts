export * from './listeners/reactions'

export { createSocket, type Socket } from './listeners/socket/createSocket'
export type {
  CoalesceRule,
  HeartbeatOptions,
  OpenAPI,
  Prepared,
  ReconnectOptions,
  SignalSource,
  SocketOptions,
} from './listeners/socket/options'
export type { RequestError, RequestErrorCode } from './listeners/socket/requests'
export type { SocketMeta } from './listeners/socket/routing'
export type { RequestOptions, RequestThunk } from './listeners/socket/thunks'
export type {
  ConnectionState,
  ConnectionStatus,
  SocketSelectors,
  SocketState,
} from './slices/connection'
export type { ConnectionId, SocketEvents } from './slices/socketActions'

export type { WebSocketLike, WebSocketOptions } from './transports/openWebSocket'
export { reliable } from './transports/reliable'
export type { Close, Codec, Transport } from './transports/types'
export { webSocket } from './transports/webSocket'
export type { Failure } from './protocol/failure'
