import type { UnknownAction } from '@reduxjs/toolkit'
import type { ConnectionState } from '../../slices/socketState'
import { addReactionType } from '../reactions/addReaction'
import type { Connection } from './connection'
import type { Arrival, Definition, Needs } from './context'
import { requestError } from './outgoing/requests'

/** What a socket in a store offers to thunks, to other sockets and to `extend`. */
export interface RunningSocket extends Needs<'report'> {
  readonly definition: Definition
  readonly connection: (id?: string) => Connection
  readonly stateOf: (id: string) => ConnectionState
  /** Runs `task` after `meanwhile`, once the actions dispatched before this call have gone out. */
  readonly inTurn: (task: () => void, meanwhile?: () => unknown) => unknown
  readonly restart: (id: string) => void
  /** Sends the action if it is this socket's to send. It reaches no reducer. */
  readonly offer: (action: UnknownAction) => void
  /** Its middleware has had an action, so the store is past its set-up. */
  isInUse?: boolean
}

/** What the library's middlewares in one store know of each other. */
export interface StoreSockets {
  /** In middleware order. */
  readonly sockets: RunningSocket[]
  /** One function for each extension that has yet to find its socket. Each removes itself. */
  readonly unattached: Set<() => void>
  /** The library's own action types. */
  readonly types: Set<Set<string>>
  /** Each is shown every incoming action, just before it is dispatched. */
  readonly observers: Set<(arrival: Arrival) => void>
}

const stores = new WeakMap<object, StoreSockets>()

/** A store hands the same `getState` to all its middlewares and thunks, so that is the key. */
export function socketsOf(getState: () => unknown): StoreSockets {
  if (!stores.has(getState))
    stores.set(getState, {
      sockets: [],
      unattached: new Set(),
      types: new Set(),
      observers: new Set(),
    })
  return stores.get(getState)!
}

export const findSocket = ({ sockets }: StoreSockets, name: unknown): RunningSocket | undefined =>
  sockets.find(({ definition }) => definition.name === name)

/** The socket that a request needs. */
export function requireSocket(shared: StoreSockets, name: string): RunningSocket {
  const socket = findSocket(shared, name)
  if (socket) return socket
  throw requestError('not-sent', `The store has no middleware of socket "${name}"`)
}

/** Whether an action type is the library's, RTK's listener middleware's or Redux's. */
export function isReserved({ types }: StoreSockets, type: string): boolean {
  for (const each of types) if (each.has(type)) return true
  return type.startsWith('@@') || type.startsWith('listenerMiddleware/') || type === addReactionType
}
