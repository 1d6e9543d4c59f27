import type { ThunkDispatch, UnknownAction } from '@reduxjs/toolkit'
import type { BackoffOptions } from '../../protocol/backoff'
import type { ActionPattern } from '../../protocol/match'
import type { StandardSchema } from '../../protocol/schema'
import type { Close, Codec, Transport } from '../../transports/types'

type Falsy = false | 0 | null | undefined

/** One URL, a URL for each connection id, or nothing. */
export type SocketUrls = string | Record<string, string | Falsy> | Falsy

/** What `prepare` may change for one attempt. */
export interface Prepared {
  url?: string
  protocols?: string | string[]
  /** Credentials for the handshake of `reliable()` or `socketIo()`. A plain WebSocket has none. */
  auth?: unknown
}

export interface OpenAPI<State> {
  id: string
  /** Aborts when this connection ends. */
  signal: AbortSignal
  getState: () => State
  dispatch: ThunkDispatch<State, unknown, UnknownAction>
  /** Like the socket's `send`, but ahead of the queue and on this connection only. */
  send: (data: unknown) => void
  /** Resolves with the reply action. It goes ahead of the queue, on this connection only. */
  request: (action: UnknownAction, options?: { timeout?: number }) => Promise<UnknownAction>
  /**
   * Resolves with the first message that passes the test, as decoded and before `toAction`, also one
   * that came earlier in this set-up. It rejects when the connection ends, or after `timeout` ms.
   * Default 10,000.
   */
  waitFor<Message = unknown>(
    test: (message: Message) => unknown,
    options?: { timeout?: number },
  ): Promise<Message>
}

export interface CoalesceRule {
  /** The incoming actions to gather. */
  actionCreator: ActionPattern
  /** Makes the one action that is dispatched for them. */
  into(payloads: unknown[]): UnknownAction
  /** Keeps only the last payload for each key. Default: all are kept. */
  key?(payload: unknown): unknown
  /** How long to gather, in ms. Default 16. */
  window?: number
}

export interface ReconnectOptions extends BackoffOptions {
  /** Decides for every close that the app did not ask for. Default: all but refusals. */
  shouldRetry?: (close: Close) => boolean
}

export interface HeartbeatOptions {
  /** What to send on a quiet line. Default `'ping'`. `reliable()` has its own. */
  message?: unknown
  /** How long a line may be quiet, in ms. Default 15,000. */
  interval?: number
  /** How long to wait for any answer, in ms. Default 10,000 with `reliable()`, else for ever. */
  timeout?: number
  /** Sends it at every `interval`, however busy the line is. Default `false`. */
  always?: boolean
  /**
   * Picks out the answers, which are not dispatched. Default: `pong`, or `message` again while ours
   * is unanswered, as a text or a type.
   */
  isReply?(message: unknown): boolean
}

/** Calls `notify` at each occurrence, until the returned function is called. */
export type SignalSource = (notify: () => void) => () => void

export interface SocketOptions<State = unknown, Name extends string = string> {
  /** The reducer path and the prefix of the socket's actions. Default `'socket'`. */
  name?: Name
  /** Where to connect. Connections follow a selector's result. Default: what `connect` is given. */
  url?: string | ((state: State) => SocketUrls)
  /** Default `webSocket()`. */
  transport?: Transport
  /** Runs before every attempt. Fresh tokens go here. */
  prepare?: (
    state: State,
    attempt: { url: string; id: string; signal: AbortSignal },
  ) => Prepared | void | Promise<Prepared | void>
  /** Runs after each opening, before rooms are joined and the queue flushes. */
  onOpen?: (api: OpenAPI<State>) => unknown
  /** Which dispatched actions go out. A string is a type prefix. Default none. */
  send?: ActionPattern | boolean
  /** Which incoming actions may be dispatched, in the same forms. Default all. */
  receive?: ActionPattern | boolean
  /** Translates an outgoing action. `state` already includes it. Default: the action itself. */
  toMessage?: (action: UnknownAction, state: State) => unknown
  /** Translates an incoming message. Without a result, it arrives as `messageReceived`. */
  toAction?(message: unknown): UnknownAction | UnknownAction[] | Falsy | void
  /** A Standard Schema for the payload of each incoming action type. Default none. */
  schemas?: Record<string, StandardSchema>
  /** The field of a message that holds a request's id, in both directions. Default `'requestId'`. */
  requestIdField?: string
  /** Default JSON. */
  codec?: Codec
  /** Gathers fast incoming actions into one. Default none. */
  coalesce?: readonly CoalesceRule[]
  /** The rooms to be in, with `reliable()`. Default none. */
  rooms?: (state: State, id: string) => readonly string[] | '' | Falsy
  /** `false` ends in `failed` at the first loss. Default: retry for ever, with backoff. */
  reconnect?: false | ReconnectOptions
  /**
   * The time for `prepare`, the opening and `onOpen` together, in ms. With `reliable()`, it starts
   * over whenever anything arrives. Default 10,000.
   */
  connectTimeout?: number
  /** Default off, and always on with `reliable()`. */
  heartbeat?: HeartbeatOptions
  /** How many messages may wait for each connection. Default `{ max: 10000 }`. */
  queue?:
    | false
    | {
        /** How many may wait for the connection to open. Default 10,000. */
        max?: number
        /** How many may wait on an open `reliable()` line for a slow server. Default `Infinity`. */
        maxBacklog?: number
      }
  /** When to retry at once, or probe an open line. Default: the browser's events. */
  signals?: { online?: SignalSource; visible?: SignalSource }
}
