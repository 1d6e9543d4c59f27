import type { UnknownAction } from '@reduxjs/toolkit'
import { isRecord } from '../../protocol/actions'
import type { Context } from './context'
import { findSocket, isReserved } from './storeSockets'

/** The fields of an action's `meta` that say where it goes. */
export interface SocketMeta {
  /** Overrides the `send` option: `true` for the store's first socket, a socket's name, or `false`. */
  send?: boolean | string
  /** The connection's id. Default `'default'`. */
  connection?: string
  /** `false` keeps a sent action from the reducers. */
  local?: boolean
  /** Asks the server to relay it to everyone else, or to a room. */
  broadcast?: boolean | string
  /** Asks the server to relay it to one client. */
  client?: string
  /** Set on incoming actions. */
  from?: { socket: string; connection: string }
}

const NO_META: SocketMeta = {}

export const metaOf = ({ meta }: UnknownAction): SocketMeta => (isRecord(meta) ? meta : NO_META)

/** The action without the fields that only route it inside this store. */
export function forWire(action: UnknownAction): UnknownAction {
  if (!isRecord(action.meta)) return action
  const { meta, ...bare } = action
  const { send, connection, local, ...rest } = meta as SocketMeta
  return Object.keys(rest).length ? { ...bare, meta: rest } : bare
}

/** Whether this socket sends the action. `'nowhere'`: it names a socket that the store lacks. */
export function routeOf(
  { name, sends, shared }: Context,
  action: UnknownAction,
): boolean | 'nowhere' {
  const { send, broadcast, client, from } = metaOf(action)
  if (from?.socket || send === false) return false
  const { sockets } = shared
  const isFirst = sockets[0]?.definition.name === name
  let route: boolean | 'nowhere'
  if (send === true) route = isFirst
  else if (typeof send === 'string')
    route = send === name || (isFirst && !findSocket(shared, send) && 'nowhere')
  else if (sends(action)) route = true
  else
    route =
      isFirst && !!(broadcast || client) && !sockets.some((each) => each.definition.sends(action))
  return route && !isReserved(shared, action.type) && route
}
