import type { Middleware, Reducer, UnknownAction } from '@reduxjs/toolkit'
import { type ActionPattern, toMatcher } from '../../protocol/match'
import {
  createConnectionReducer,
  createConnectionSelectors,
  type SocketSelectors,
} from '../../slices/connection'
import {
  createSocketActions,
  type SocketCommands,
  type SocketEvents,
} from '../../slices/socketActions'
import type { SocketState } from '../../slices/socketState'
import { webSocket } from '../../transports/webSocket'
import { warnWithoutMiddleware } from '../needsMiddleware'
import type { Definition } from './context'
import { createMiddleware } from './middleware'
import type { SocketOptions } from './options'
import { createRequestThunks, type RequestThunks } from './outgoing/thunks'
import { validateOptions } from './validate'

export interface Socket<Name extends string = 'socket'> extends SocketCommands, RequestThunks {
  readonly reducerPath: Name
  readonly reducer: Reducer<SocketState>
  readonly middleware: Middleware
  readonly actions: SocketEvents
  readonly selectors: SocketSelectors<Name>
}

const toFilter = (pattern: ActionPattern | boolean): ((action: UnknownAction) => boolean) =>
  typeof pattern === 'boolean' ? () => pattern : toMatcher(pattern, true)

/** Makes a slice and a middleware that keep connections open and turn messages into actions. */
export function createSocket<State = unknown, Name extends string = 'socket'>(
  options: SocketOptions<State, Name> = {},
): Socket<Name> {
  if (process.env.NODE_ENV !== 'production') validateOptions(options)
  const { name = 'socket' as Name, transport = webSocket(), send = false, receive = true } = options
  const { events, commands, slice } = createSocketActions(name)
  const creators = Object.values({ ...slice, ...commands })
  const definition: Definition = {
    name,
    options: options as SocketOptions,
    transport,
    actions: slice,
    commands,
    reducer: createConnectionReducer(slice),
    types: new Set(creators.map(({ type }) => type)),
    sends: toFilter(send),
    receives: toFilter(receive),
  }
  const parts = { reducer: definition.reducer, middleware: createMiddleware(definition) }
  return {
    reducerPath: name,
    ...(process.env.NODE_ENV === 'production'
      ? parts
      : warnWithoutMiddleware(name, parts, (type) => type === commands.connect.type)),
    actions: events,
    selectors: createConnectionSelectors(name),
    ...commands,
    ...createRequestThunks(definition),
  }
}
