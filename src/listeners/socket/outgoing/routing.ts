import type { UnknownAction } from '@reduxjs/toolkit'
import type { Needs } from '../context'
import { findSocket, isReserved, type StoreSockets } from '../storeSockets'
import { metaOf } from './meta'

/** Whether this socket sends the action. `'nowhere'`: it names a socket that the store lacks. */
export function routeOf(
  { name, sends }: Needs<'name' | 'sends'>,
  shared: StoreSockets,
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
