import type { UnknownAction } from '@reduxjs/toolkit'
import { isRecord } from '../../../protocol/actions'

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
  /** `true` drops it, without a word, unless the line is open and not backed up. Default `false`. */
  volatile?: boolean
  /** Set on incoming actions. */
  from?: { socket: string; connection: string }
}

const NO_META: SocketMeta = {}

export const metaOf = ({ meta }: UnknownAction): SocketMeta => (isRecord(meta) ? meta : NO_META)

/** The action without the fields that only route it inside this store. */
export function withoutRouting(action: UnknownAction): UnknownAction {
  if (!isRecord(action.meta)) return action
  const { meta, ...bare } = action
  const { send, connection, local, ...rest } = meta as SocketMeta
  return Object.keys(rest).length ? { ...bare, meta: rest } : bare
}
