import type { Middleware, UnknownAction } from '@reduxjs/toolkit'
import { isActionLike } from '../../protocol/actions'
import { connectionIn } from '../../slices/connection'
import { DEFAULT_ID } from '../../slices/socketActions'
import type { ConnectionState } from '../../slices/socketState'
import { createMirror } from '../mirror'
import { runCommand } from './commands'
import { createConnections } from './connections'
import type { Context, Definition } from './context'
import { metaOf } from './outgoing/meta'
import { routeOf } from './outgoing/routing'
import { warnIfThunk } from './outgoing/thunkWarning'
import { findSocket, isReserved, type RunningSocket, socketsOf } from './storeSockets'

type Next = (action: UnknownAction) => unknown

export const createMiddleware =
  (definition: Definition): Middleware =>
  (store) => {
    const { name, actions, commands, reducer, types } = definition
    const shared = socketsOf(store.getState)
    const namesake = findSocket(shared, name)
    if (namesake && !namesake.isInUse)
      throw new Error(`Two sockets in one store are named "${name}"`)
    shared.types.add(types)
    // A hot reload has added it to a dynamic middleware, from which the first cannot be removed.
    if (namesake) {
      if (process.env.NODE_ENV !== 'production')
        console.warn(`The store already has a socket named "${name}", and keeps that one's options`)
      return (next) => next
    }

    const report = (error: unknown): void => console.error(`Socket "${name}":`, error)
    const { emit, repair, truth } = createMirror(store, name, reducer, actions.restored, report)
    const stateOf = (id: string): ConnectionState => connectionIn(truth(), id)
    const context: Context = {
      ...definition,
      store,
      emit,
      report,
      isReserved: (type) => isReserved(shared, type),
      observers: shared.observers,
    }
    const connections = createConnections(context, stateOf, restart)

    /** What waits to go out, in dispatch order, while an outgoing action is being reduced. */
    let turns: (() => void)[] | undefined

    function follow(reduced?: UnknownAction): void {
      // First, so that the `url` and `rooms` selectors see no false state.
      repair(reduced)
      if (turns) return
      for (const attach of shared.unattached) attach()
      connections.follow()
    }

    function checkReducer(): void {
      const isMissing = (): boolean =>
        !(store.getState() as Record<string, unknown> | undefined)?.[name]
      // A reducer that has just been injected has no state until the next action.
      if (isMissing()) emit(actions.restored(truth()))
      if (isMissing())
        throw new Error(`Socket "${name}" has no reducer: add [socket.reducerPath]: socket.reducer`)
    }

    function restart(id: string): void {
      connections.targets.restart(id)
      follow()
    }

    /** Gives `task` its place in the order of sending now, and runs it after `meanwhile`. */
    function inTurn(task: () => void, meanwhile?: () => unknown): unknown {
      const isOutermost = !turns
      // A reaction may be sending in answer to a change of rooms that has not been followed yet.
      follow()
      if (turns) turns.push(task)
      else turns = [task]
      try {
        return meanwhile?.()
      } finally {
        if (isOutermost) {
          for (const each of turns) each()
          turns = undefined
          follow()
        }
      }
    }

    function send(action: UnknownAction, route: true | 'nowhere', next?: Next): unknown {
      const { connection: id = DEFAULT_ID, send: to } = metaOf(action)
      if (process.env.NODE_ENV !== 'production') warnIfThunk(definition, action)
      let reduced: { state: unknown } | undefined
      const post = (): void => {
        // If a reducer threw, so did `dispatch`, and the action did not happen.
        if (!reduced) return
        if (route === true) return connections.get(id).sendAction(action, reduced.state)
        emit(
          actions.sendFailed({
            id,
            action,
            code: 'unknown-socket',
            message: `No socket is named "${to}"`,
          }),
        )
      }
      return inTurn(post, () => {
        const result = next ? next(action) : action
        repair(action)
        reduced = { state: store.getState() }
        return result
      })
    }

    function sendData(command: UnknownAction): void {
      const { id, data } = command.payload as { id?: string; data: unknown }
      inTurn(() => connections.get(id).sendData(data, command))
    }

    const running: RunningSocket = {
      definition,
      connection: connections.get,
      stateOf,
      report,
      inTurn,
      restart,
      offer(action) {
        const route = routeOf(definition, shared, action)
        if (route) send(action, route)
      },
    }
    const position = shared.sockets.push(running)

    return (next) => (action) => {
      running.isInUse = true
      if (!isActionLike(action)) return next(action)
      if (action.type === commands.send.type) {
        // It stops here: its data may be bytes or a secret, and no reducer needs it.
        sendData(action)
        return action
      }
      const isOwn = types.has(action.type)
      if (isOwn) {
        if (action.type === commands.connect.type) checkReducer()
        runCommand(definition, connections, stateOf, action)
      }
      const route = !isOwn && routeOf(definition, shared, action)
      if (route && metaOf(action).local === false) {
        send(action, route)
        for (const later of shared.sockets.slice(position)) later.offer(action)
        return action
      }
      try {
        return route ? send(action, route, next) : next(action)
      } finally {
        // The turn of an action that is sent has ended with this.
        if (!route) follow(action)
        connections.afterAction()
      }
    }
  }
