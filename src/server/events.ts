import type { Limits } from './limits'

/** Why a client that offered a session got a new one. */
export type ResetReason = 'gone' | 'ended' | 'other-user'

/** `refused` is by a check or a `ClientError`, and `failed` by any other error or by `handlerTimeout`. */
export type HandledOutcome = 'ok' | 'refused' | 'failed' | 'aborted'

/** What `onEvent` hears. All fields but `clientId` and `duration` have few values, so they suit labels. */
export type ServerEvent =
  | {
      kind: 'connected'
      clientId: string
      /** `plain` covers plain WebSocket and Socket.IO clients, whose session is always `new`. */
      protocol: 'reliable' | 'plain'
      session: 'new' | 'resumed' | 'reset'
      reason?: ResetReason
    }
  /** Without `clientId`, the connection ended before it was admitted. */
  | { kind: 'closed'; clientId?: string; code: number }
  | {
      kind: 'handled'
      clientId: string
      /** Absent if no handler matches the action, and for all but the first 1,000 types. */
      type?: string
      /** In ms. */
      duration: number
      outcome: HandledOutcome
    }
  | { kind: 'limit'; clientId?: string; limit: keyof Limits }
  | { kind: 'backplane'; status: 'down' | 'up' }

/** How many of each event there have been since the server was created. */
export interface ServerCounters {
  connected: Record<'new' | 'resumed' | 'reset', number>
  closed: number
  handled: Record<HandledOutcome, number>
  limitsHit: number
  backplaneOutages: number
}
