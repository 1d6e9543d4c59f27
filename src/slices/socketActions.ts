import {
  type ActionCreatorWithOptionalPayload,
  type ActionCreatorWithPayload,
  type ActionCreatorWithPreparedPayload,
  createAction,
  type UnknownAction,
} from '@reduxjs/toolkit'
import type { Failure } from '../protocol/failure'
import type { ConnectionState, ConnectionStatus, SocketState } from './socketState'

export const DEFAULT_ID = 'default'

/** Names one of a socket's connections. */
export interface ConnectionId {
  /** Default `'default'`. */
  id?: string
}

type Event<Payload = unknown> = ActionCreatorWithPayload<{ id: string } & Payload>
type Command<Payload> = ActionCreatorWithOptionalPayload<Payload | undefined>
type RoomCommand = ActionCreatorWithPreparedPayload<
  [room: string, options?: ConnectionId],
  { room: string; id?: string }
>

/** What a socket reports. Each payload has the connection's `id`. */
export interface SocketEvents {
  /** An attempt begins. `attempt` is 0 for the first, then counts the retries. */
  connecting: Event<{ attempt: number }>
  /** The connection is ready. */
  opened: Event
  /** An attempt or an open connection ended. `status` is what follows. */
  closed: Event<Failure<number | string> & { status: Exclude<ConnectionStatus, 'open'> }>
  retryScheduled: Event<{ attempt: number; delay: number; nextRetryAt: number }>
  /** There will be no further attempt until `connect` or `reconnect`. */
  failed: Event<Failure<number | string>>
  /** A message that did not become an action. Broken JSON also has a `code` and a `message`. */
  messageReceived: Event<{ data: unknown } & Partial<Failure>>
  /** A message that was refused, and its action type if it had one. */
  messageRejected: Event<Failure & { type?: string }>
  /** An action that was not sent, was refused, or may not have arrived. `reply` is the refusal. */
  sendFailed: Event<Failure & { action?: UnknownAction; reply?: UnknownAction }>
  /**
   * Messages were lost for good in these `rooms` and, if `direct`, outside rooms. Refetch them.
   * `left` names those of the rooms that the client is no longer in, if there are any.
   */
  reset: Event<Failure & { rooms: string[]; direct: boolean; left?: string[] }>
  joinRefused: Event<Failure & { room: string }>
}

export interface SocketCommands {
  /** Opens one connection, or without an `id` all that the `url` option gives. */
  connect: Command<{ id?: string; url?: string }>
  /** Closes one connection, or without an `id` all, until the next `connect`. */
  disconnect: Command<{ id?: string }>
  /** Starts a new attempt now, for one connection or without an `id` for all. */
  reconnect: Command<{ id?: string }>
  /** Sends a string or bytes as they are, and anything else through the codec. */
  send: ActionCreatorWithPreparedPayload<
    [data: unknown, options?: ConnectionId],
    { data: unknown; id?: string }
  >
  /** Stays in a room, through reconnects, until `leave`. */
  join: RoomCommand
  leave: RoomCommand
  /** Drops the waiting messages of one connection, or without an `id` of all. Each is reported. */
  clearQueue: Command<{ id?: string }>
}

export interface SliceActions extends SocketEvents {
  /** Changes that are no event of their own. */
  updated: Event<{ changes: Partial<ConnectionState> }>
  /** Puts the truth back after something else has written to the slice. */
  restored: ActionCreatorWithPayload<SocketState>
}

export function createSocketActions(name: string): {
  events: SocketEvents
  commands: SocketCommands
  slice: SliceActions
} {
  const creators = <Creators>(...types: (keyof Creators & string)[]): Creators =>
    Object.fromEntries(types.map((type) => [type, createAction(`${name}/${type}`)])) as Creators
  const roomCommand = (type: string): RoomCommand =>
    createAction(`${name}/${type}`, (room: string, options?: ConnectionId) => ({
      payload: { ...options, room },
    }))
  const events = creators<SocketEvents>(
    'connecting',
    'opened',
    'closed',
    'retryScheduled',
    'failed',
    'messageReceived',
    'messageRejected',
    'sendFailed',
    'reset',
    'joinRefused',
  )
  return {
    events,
    commands: {
      ...creators<Omit<SocketCommands, 'send' | 'join' | 'leave'>>(
        'connect',
        'disconnect',
        'reconnect',
        'clearQueue',
      ),
      send: createAction(`${name}/send`, (data: unknown, options?: ConnectionId) => ({
        payload: { ...options, data },
      })),
      join: roomCommand('join'),
      leave: roomCommand('leave'),
    },
    slice: {
      ...events,
      ...creators<Omit<SliceActions, keyof SocketEvents>>('updated', 'restored'),
    },
  }
}
