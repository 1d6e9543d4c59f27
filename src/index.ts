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
export type { RequestError, RequestErrorCode } from './listeners/socket/outgoing/requests'
export type { SocketMeta } from './listeners/socket/outgoing/meta'
export type { RequestOptions, RequestThunk } from './listeners/socket/outgoing/thunks'
export type { SocketSelectors } from './slices/connection'
export type { ConnectionState, ConnectionStatus, SocketState } from './slices/socketState'
export type { ConnectionId, SocketEvents } from './slices/socketActions'

export type { WebSocketLike, WebSocketOptions } from './transports/openWebSocket'
export { reliable } from './transports/reliable'
export type { Close, Codec, Transport } from './transports/types'
export { webSocket } from './transports/webSocket'
export type { Failure } from './protocol/failure'
