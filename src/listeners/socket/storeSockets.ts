import type { UnknownAction } from '@reduxjs/toolkit'
import { addReactionType } from '../reactions/addReaction'
import type { Connection } from './connection'
import type { Definition } from './context'
import type { OpenAPI } from './options'

/** What a socket in a store offers to thunks, to other sockets and to login. */
export interface RunningSocket {
  readonly definition: Definition
  readonly connection: (id?: string) => Connection
  /** Runs `task` after `meanwhile`, once the actions dispatched before this call have gone out. */
  readonly inTurn: (task: () => void, meanwhile?: () => unknown) => unknown
  readonly restart: (id: string) => void
  /** Sends the action if it is this socket's to send. It reaches no reducer. */
  readonly offer: (action: UnknownAction) => void
}

/** How login takes part in a socket's connections. */
export interface Extension {
  /** Runs after each opening, before `onOpen`. */
  setUp(api: OpenAPI<unknown>): Promise<void> | undefined
  /** Takes an incoming action for itself, so that nothing is dispatched. */
  claim(connection: Connection, action: UnknownAction, requestId?: number): boolean
}

/** What the library's middlewares in one store know of each other. */
export interface StoreSockets {
  /** In middleware order. */
  readonly sockets: RunningSocket[]
  /** By socket name. */
  readonly extensions: Map<string, Extension>
  /** The library's own action types. */
  readonly types: Set<string>[]
}

const stores = new WeakMap<object, StoreSockets>()

/** A store hands the same `getState` to all its middlewares and thunks, so that is the key. */
export function socketsOf(getState: () => unknown): StoreSockets {
  if (!stores.has(getState)) stores.set(getState, { sockets: [], extensions: new Map(), types: [] })
  return stores.get(getState)!
}

export const findSocket = ({ sockets }: StoreSockets, name: unknown): RunningSocket | undefined =>
  sockets.find(({ definition }) => definition.name === name)

/** Whether an action type is the library's, RTK's listener middleware's or Redux's. */
export const isReserved = ({ types }: StoreSockets, type: string): boolean =>
  type.startsWith('@@') ||
  type.startsWith('listenerMiddleware/') ||
  type === addReactionType ||
  types.some((each) => each.has(type))
