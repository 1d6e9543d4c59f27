import type { MiddlewareAPI, Reducer, UnknownAction } from '@reduxjs/toolkit'
import type { SliceActions, SocketCommands } from '../../slices/socketActions'
import type { SocketState } from '../../slices/socketState'
import type { Transport } from '../../transports/types'
import type { CoalesceRule, SocketOptions } from './options'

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

/** An incoming action that has passed its checks, and what the dispatched action does not show. */
export interface Arrival {
  readonly socket: string
  readonly id: string
  readonly action: UnknownAction
  /** The room that it came through. */
  readonly room?: string
  /** The `coalesce` rule that has taken it. */
  readonly rule?: CoalesceRule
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
  readonly observers: ReadonlySet<(arrival: Arrival) => void>
}

/** A part names what it takes from the context. */
export type Needs<Names extends keyof Context> = Pick<Context, Names>
