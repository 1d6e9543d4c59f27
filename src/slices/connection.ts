import type { Reducer } from '@reduxjs/toolkit'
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

type PayloadOf<Event extends keyof SliceActions> = ReturnType<SliceActions[Event]>['payload']
/** Each event has its own part of these fields. */
type Payload = PayloadOf<'closed'> & PayloadOf<'retryScheduled'> & PayloadOf<'updated'>

/** The state machine: what each event changes in its connection. */
function transition(
  event: keyof SliceActions,
  { attempt, nextRetryAt, status, code, message, changes }: Payload,
): Partial<ConnectionState> | undefined {
  switch (event) {
    case 'updated':
      return changes
    case 'connecting':
      return attempt
        ? { status: 'reconnecting', attempt, nextRetryAt: null }
        : { status: 'connecting', attempt, nextRetryAt: null, error: null }
    case 'opened':
      return { status: 'open', attempt: 0, error: null }
    case 'closed': {
      const requested = status === 'idle' || status === 'connecting'
      return { status, rooms: IDLE.rooms, error: requested ? null : { code, message } }
    }
    case 'retryScheduled':
      return { status: 'reconnecting', attempt, nextRetryAt }
    case 'failed':
      return { status: 'failed', nextRetryAt: null }
  }
}

// Not `createSlice`: Immer cannot hold the id `__proto__`, and this runs for every message.
export function createConnectionReducer(on: SliceActions): Reducer<SocketState> {
  const events = new Map(
    Object.entries(on).map(([event, { type }]) => [type as string, event as keyof SliceActions]),
  )
  // The mirror reduces each event just before the store does. One result for both needs no comparing.
  let last: { state: SocketState; action: unknown; result: SocketState } | undefined
  return (state = initialSocketState, action) => {
    const event = events.get(action.type)
    if (!event) return isInit(action) ? initialSocketState : state
    if (event === 'restored') return action.payload as SocketState
    if (last?.action === action && last.state === state) return last.result
    const payload = action.payload as Payload
    const changes = transition(event, payload)
    if (!changes) return state
    const { id } = payload
    const next = { ...connectionIn(state, id), ...changes }
    const connections = { ...state?.connections, [id]: next }
    if (next.status === 'idle' && !next.queued) delete connections[id]
    last = { state, action, result: { connections } }
    return last.result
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
