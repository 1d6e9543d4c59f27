import type { Middleware, UnknownAction } from '@reduxjs/toolkit'
import { isActionLike } from '../../protocol/actions'
import { connectionIn, type ConnectionState } from '../../slices/connection'
import { DEFAULT_ID } from '../../slices/socketActions'
import { createMirror } from '../mirror'
import { runCommand } from './commands'
import { createConnections } from './connections'
import type { Context, Definition } from './context'
import { metaOf, routeOf } from './routing'
import { findSocket, type RunningSocket, socketsOf } from './storeSockets'

export const createMiddleware =
  (definition: Definition): Middleware =>
  (store) => {
    const { name, actions, commands, reducer, types } = definition
    const shared = socketsOf(store.getState)
    if (findSocket(shared, name)) throw new Error(`Two sockets in one store are named "${name}"`)

    const report = (error: unknown): void => console.error(`Socket "${name}":`, error)
    const { emit, verify, truth } = createMirror(store, name, reducer, actions.restored, report)
    const stateOf = (id: string): ConnectionState => connectionIn(truth(), id)
    const context: Context = { ...definition, store, shared, emit, report }
    const connections = createConnections(context, stateOf, restart)

    /** What waits to go out, in dispatch order, while an outgoing action is being reduced. */
    let turns: (() => void)[] | undefined

    function follow(): void {
      if (turns) return
      connections.follow()
      verify()
    }

    function restart(id: string): void {
      connections.targets.restart(id)
      follow()
    }

    /** Gives `task` its place in the wire's order now, and runs it after `meanwhile`. */
    function inTurn(task: () => void, meanwhile?: () => unknown): unknown {
      const isOutermost = !turns
      // A reaction may be sending in answer to a change of rooms that has not been followed yet.
      follow()
      const waiting = (turns ??= [])
      waiting.push(task)
      try {
        return meanwhile?.()
      } finally {
        if (isOutermost) {
          for (const each of waiting) each()
          turns = undefined
          follow()
        }
      }
    }

    function send(action: UnknownAction, route: true | 'nowhere', reduce?: () => unknown): unknown {
      const { connection: id = DEFAULT_ID, send: to } = metaOf(action)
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
        const result = reduce ? reduce() : action
        reduced = { state: store.getState() }
        return result
      })
    }

    const running: RunningSocket = {
      definition,
      connection: connections.get,
      inTurn,
      restart,
      offer(action) {
        const route = routeOf(context, action)
        if (route) send(action, route)
      },
    }
    const position = shared.sockets.push(running)
    shared.types.push(types)

    return (next) => (action) => {
      if (!isActionLike(action)) return next(action)
      if (types.has(action.type)) {
        if (commands.send.match(action)) {
          // It stops here: its data may be bytes or a secret, and no reducer needs it.
          const { id, data } = action.payload
          inTurn(() => connections.get(id).sendData(data, action))
          return action
        }
        runCommand(context, connections, stateOf, action)
      } else {
        const route = routeOf(context, action)
        if (route && metaOf(action).local !== false) return send(action, route, () => next(action))
        if (route) {
          send(action, route)
          for (const later of shared.sockets.slice(position)) later.offer(action)
          return action
        }
      }
      try {
        return next(action)
      } finally {
        follow()
      }
    }
  }
