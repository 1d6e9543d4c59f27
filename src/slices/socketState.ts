import type { Failure } from '../protocol/failure'

/**
 * ```
 * idle → connecting → open → reconnecting → open → …
 *            └──────────┴──────────┴→ failed
 * ```
 * `disconnect` leads from any of them to `idle`.
 */
export type ConnectionStatus = 'idle' | 'connecting' | 'open' | 'reconnecting' | 'failed'

export interface ConnectionState {
  /** `open` means ready: authenticated, `onOpen` done, and rooms asked for. */
  status: ConnectionStatus
  /** Which retry is waiting or under way, or 0. */
  attempt: number
  /** When the next retry starts, as a `Date.now()` value. */
  nextRetryAt: number | null
  /** Why the connection was lost, until it is open again. */
  error: Failure<number | string> | null
  /** How many messages are waiting, for the connection or for a server that is behind. */
  queued: number
  /** The id by which the server knows this client, where the transport has one. */
  clientId: string | null
  /** The rooms that the server has confirmed. */
  rooms: string[]
}

export interface SocketState {
  connections: Record<string, ConnectionState>
}
