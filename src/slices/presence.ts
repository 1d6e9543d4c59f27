import {
  type ActionCreatorWithPayload,
  type ActionCreatorWithPreparedPayload,
  createAction,
  type Reducer,
} from '@reduxjs/toolkit'
import type { Failure } from '../protocol/failure'
import type { PresenceMember } from '../protocol/presence'
import { isInit } from './preloaded'

/** `stale`: the link is down, and the list is the last that was known. */
export type PresenceStatus = 'idle' | 'loading' | 'live' | 'stale' | 'failed'

export interface RoomPresence<Data = Record<string, unknown>, User = unknown> {
  status: PresenceStatus
  /** Why it has failed, or why the last update was refused. */
  error: Failure<string | number> | null
  members: PresenceMember<Data, User>[]
  /** Everyone in the room, also those past the server's `maxMembers`. */
  count: number
  /** The `id` of this client's member, if that is in the list. */
  ownId: string | null
}

/** The rooms that have been entered, by name. */
export type PresenceState<Data = Record<string, unknown>, User = unknown> = Record<
  string,
  RoomPresence<Data, User>
>

type Command<Args extends unknown[], Payload> = ActionCreatorWithPreparedPayload<Args, Payload>

export interface PresenceCommands<Data> {
  /** Holds the room, and shows this client in it until `leave`. */
  enter: Command<[room: string, data?: Data], { room: string; data?: Data }>
  /** Merges changes into this client's data. It does nothing in a room that has not been entered. */
  update: Command<[room: string, changes: Partial<Data>], { room: string; data: Partial<Data> }>
  leave: Command<[room: string], { room: string }>
}

export interface PresenceActions<Data> extends PresenceCommands<Data> {
  /** This client's data was not taken, or the server could not describe it. */
  refused: ActionCreatorWithPayload<Failure & { room: string }>
}

export const IDLE: RoomPresence = {
  status: 'idle',
  error: null,
  members: [],
  count: 0,
  ownId: null,
}

export interface PresenceSlice {
  actions: PresenceActions<object>
  /** Carries the whole state. Its lists are built outside the reducer, by slots that no app needs. */
  changed: ActionCreatorWithPayload<PresenceState>
  reducer: Reducer<PresenceState>
}

export function createPresenceSlice(path: string): PresenceSlice {
  const command = (name: string): unknown =>
    createAction(`${path}/${name}`, (room: string, data?: object) => ({ payload: { room, data } }))
  const changed = createAction<PresenceState>(`${path}/changed`)
  return {
    actions: {
      enter: command('enter'),
      update: command('update'),
      leave: command('leave'),
      refused: createAction(`${path}/refused`),
    } as PresenceActions<object>,
    changed,
    reducer: (state = {}, action) =>
      changed.match(action) ? action.payload : isInit(action) ? {} : state,
  }
}
