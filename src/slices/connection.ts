import type { Reducer, UnknownAction } from '@reduxjs/toolkit'
import { isInit } from './preloaded'
import { DEFAULT_ID, type SliceActions } from './socketActions'
import type { ConnectionState, ConnectionStatus, SocketState } from './socketState'

export interface SocketSelectors<Name extends string> {
  selectConnection: (state: Record<Name, SocketState>, id?: string) => ConnectionState
  selectStatus: (state: Record<Name, SocketState>, id?: string) => ConnectionStatus
  selectIsOpen: (state: Record<Name, SocketState>, id?: string) => boolean
}

const IDLE: ConnectionState = {
  status: 'idle',
  attempt: 0,
  nextRetryAt: null,
  error: null,
  queued: 0,
  clientId: null,
  rooms: [],
}

const initialSocketState: SocketState = { connections: {} }

/** The slice may have been rehydrated with anything, and `id` may be `constructor`. */
export const connectionIn = (state: SocketState | undefined, id: string): ConnectionState =>
  Object.hasOwn(state?.connections ?? {}, id) ? state!.connections[id]! : IDLE

/** The state machine: what each event changes in its connection. */
function transition(on: SliceActions, action: UnknownAction): Partial<ConnectionState> | undefined {
  if (on.connecting.match(action)) {
    const { attempt } = action.payload
    return attempt
      ? { status: 'reconnecting', attempt, nextRetryAt: null }
      : { status: 'connecting', attempt, nextRetryAt: null, error: null }
  }
  if (on.opened.match(action)) return { status: 'open', attempt: 0, error: null }
  if (on.closed.match(action)) {
    const { status, code, message } = action.payload
    const requested = status === 'idle' || status === 'connecting'
    return { status, rooms: IDLE.rooms, error: requested ? null : { code, message } }
  }
  if (on.retryScheduled.match(action)) {
    const { attempt, nextRetryAt } = action.payload
    return { status: 'reconnecting', attempt, nextRetryAt }
  }
  if (on.failed.match(action)) return { status: 'failed', nextRetryAt: null }
  if (on.updated.match(action)) return action.payload.changes
}

// Not `createSlice`: Immer cannot hold the id `__proto__`, and this runs for every message.
export function createConnectionReducer(name: string, on: SliceActions): Reducer<SocketState> {
  const prefix = `${name}/`
  return (state = initialSocketState, action) => {
    if (!action.type.startsWith(prefix)) return isInit(action) ? initialSocketState : state
    if (on.restored.match(action)) return action.payload
    const changes = transition(on, action)
    if (!changes) return state
    const { id } = action.payload as { id: string }
    const next = { ...connectionIn(state, id), ...changes }
    const connections = { ...state?.connections, [id]: next }
    if (next.status === 'idle' && !next.queued) delete connections[id]
    return { connections }
  }
}

export function createConnectionSelectors<Name extends string>(name: Name): SocketSelectors<Name> {
  const selectConnection: SocketSelectors<Name>['selectConnection'] = (state, id = DEFAULT_ID) =>
    connectionIn(state[name], id)
  return {
    selectConnection,
    selectStatus: (state, id) => selectConnection(state, id).status,
    selectIsOpen: (state, id) => selectConnection(state, id).status === 'open',
  }
}
