import type { IncomingMessage } from 'node:http'
import type { Action, UnknownAction } from '@reduxjs/toolkit'
import type { Backplane } from './backplanes/types'
import type { ServerCounters, ServerEvent } from './events'
import type { Limits } from './limits'

export type Awaitable<Value> = Value | PromiseLike<Value>

/** Any action, whether its type is an interface or it is written in place with more fields. */
export type SentAction = Action | UnknownAction

export interface Client<User = unknown> {
  /** Public. A `reliable()` client keeps it across reconnections. */
  readonly id: string
  /**
   * What `authenticate` returned, or a handler has set since. Users are told apart by their `id`. When
   * one user gives way to another or to none, the client leaves its rooms. A handler goes on seeing
   * the user that it was admitted as, unless it sets one itself.
   */
  user: User | undefined
  /** For the app's own notes. It starts empty on each connection. */
  readonly data: Record<string, unknown>
}

export interface BroadcastOptions {
  /** The room to send to. Default every client. */
  room?: string
  /** The ids of clients to leave out. Default none. */
  except?: string | readonly string[]
  /** Keeps it out of history, and skips the clients that are away or behind. Default `false`. */
  volatile?: boolean
}

/** Whom `recheck` is for: everyone in a room, or one client. */
export type RecheckTarget = { room: string } | { clientId: string }

export interface HandlerApi<User = unknown, Context = unknown> {
  readonly client: Client<User>
  /** Unique to this action, and the same if it is run again after its node died. */
  readonly id: string
  /** Aborted when the work is no longer wanted. In `onConnect`, when the connection ends. */
  readonly signal: AbortSignal
  readonly context: Context
  /** Sends an action to this client. A request's reply is the effect's return value, not this. */
  readonly reply: (action: SentAction) => void
  /**
   * Puts this client in a room, without asking `canJoin`. From a handler that lasts for the session,
   * and from `onConnect` for this connection.
   */
  readonly join: (room: string) => void
  readonly leave: (room: string) => void
  readonly broadcast: (action: SentAction, options?: BroadcastOptions) => void
  readonly sendTo: (clientId: string, action: SentAction) => void
}

export interface ErrorInfo {
  /** The option or part that failed. `'client'` is a client that broke the protocol or a limit. */
  raisedBy:
    | 'authenticate'
    | 'origins'
    | 'canJoin'
    | 'canRelay'
    | 'guard'
    | 'handler'
    | 'onConnect'
    | 'onDisconnect'
    | 'onEvent'
    | 'canRead'
    | 'canEdit'
    | 'prepare'
    | 'reducer'
    | 'migrate'
    | 'store'
    | 'describe'
    | 'schema'
    | 'client'
    | 'backplane'
    | 'server'
  clientId?: string
  /** The type of the action in hand. The action is left out, since it may hold a password. */
  type?: string
}

export interface Handshake {
  /** The HTTP request that opened the connection. */
  request: IncomingMessage
  /** What the client's `prepare` returned as `auth`. Plain WebSocket clients have none. */
  auth: unknown
}

export interface ServerOptions<User = unknown, Context = unknown> {
  /**
   * Returns the user, or nothing for a guest. It refuses by throwing, or by returning `false`. Default
   * everyone is a guest.
   */
  authenticate?: (handshake: Handshake) => Awaitable<User | false | null | undefined>
  /**
   * When a user's access ends, as a `Date.now()` value. The client then has to authenticate again.
   * Default never.
   */
  expiresAt?: (user: NoInfer<User>) => number | null | undefined
  /** Tells users apart. Default the user's `id`, or all of its JSON if it has none. */
  userId?: (user: NoInfer<User>) => string | number | bigint
  /** Whether a client may enter a room that it asks for. Default no. */
  canJoin?: (client: Client<User>, room: string) => Awaitable<boolean>
  /** Whether to pass on a client's action as its `meta.broadcast` or `meta.client` asks. Default no. */
  canRelay?: (client: Client<User>, action: UnknownAction) => Awaitable<boolean>
  /** Whether an action may be handled or relayed at all. Default yes. */
  guard?: (client: Client<User>, action: UnknownAction) => Awaitable<boolean>
  /**
   * The pages on other hostnames that may connect: a list such as `['https://example.com']`, in which
   * `'*'` is any, or a test. Default none.
   */
  origins?: readonly string[] | ((origin: string) => boolean)
  /** Given to handlers as `api.context`. Default `undefined`. */
  context?: Context
  /** Where history and sessions are kept. Default this process's memory. */
  backplane?: Backplane
  limits?: Partial<Limits>
  /** Compresses WebSocket messages with permessage-deflate, where the client can. Default `false`. */
  compression?: boolean
  /** Runs once for each connection, before any of its handlers. */
  onConnect?: (api: HandlerApi<User, Context>) => unknown
  /** Runs once for each connection that reached `onConnect`, when it has ended. */
  onDisconnect?: (client: Client<User>) => unknown
  /** Hears every error but a `ClientError`. Default `console.error`, for all that no client raised. */
  onError?: (error: unknown, info: ErrorInfo) => void
  /** Hears what metrics and traces need. Default none. */
  onEvent?: (event: ServerEvent) => void
}

/**
 * What this node holds, and what it has done. `sessions`, `streams` and `historyBytes` are 0 with a
 * backplane that keeps its data elsewhere.
 */
export interface ServerStats extends ServerCounters {
  /** Open connections. */
  clients: number
  /** Rooms with a member on this node. */
  rooms: number
  /** Actions being handled. */
  running: number
  /** Sessions of `reliable()` clients, connected or within the resume window. */
  sessions: number
  /** Rooms and direct lines whose place is kept, and the one stream to everyone. */
  streams: number
  historyBytes: number
  /** Roughly the memory that is held for connections, and for what is on its way to the backplane. */
  bufferedBytes: number
}
