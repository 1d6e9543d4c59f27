import type { MiddlewareAPI, Reducer, UnknownAction } from '@reduxjs/toolkit'
import type { SliceActions, SocketCommands } from '../../slices/socketActions'
import type { SocketState } from '../../slices/socketState'
import type { Transport } from '../../transports/types'
import type { SocketOptions } from './options'

/** What `createSocket` makes once, for every store. */
export interface Definition {
  readonly name: string
  readonly options: SocketOptions
  readonly transport: Transport
  readonly actions: SliceActions
  readonly commands: SocketCommands
  readonly reducer: Reducer<SocketState>
  /** The action types that belong to this socket. */
  readonly types: Set<string>
  readonly sends: (action: UnknownAction) => boolean
  readonly receives: (action: UnknownAction) => boolean
}

/** One socket in one store. */
export interface Context extends Definition {
  readonly store: MiddlewareAPI
  /** Dispatches one of the socket's own actions. It never throws. */
  readonly emit: (action: UnknownAction) => void
  /** Reports a fault in the app's own code, where there is no caller to throw to. */
  readonly report: (error: unknown) => void
  /** Whether an action type may be neither sent nor received. */
  readonly isReserved: (type: string) => boolean
}

/** A part names what it takes from the context. */
export type Needs<Names extends keyof Context> = Pick<Context, Names>
