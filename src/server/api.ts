import type { Middleware } from '@reduxjs/toolkit'
import { isActionLike, isRecord } from '../protocol/actions'
import type { Connection } from './connections/connection'
import { isVolatile, routeOf, withoutRouting } from './handlers/routing'
import type { Handler, StartListening } from './handlers/types'
import type { ServerNode } from './node'
import { endSession } from './sessions/record'
import { directStream, disconnection, encodeAction, toBroadcast, toPost } from './streams/messages'
import type { BroadcastOptions, RecheckTarget, SentAction, ServerStats } from './types'

/** The part of a server that is the same on any transport. */
export interface ServerApi<User = unknown, Context = unknown> {
  readonly startListening: StartListening<User, Context>
  /** Sends an action to a room, or to every client. It throws if no client could read the action. */
  readonly broadcast: (action: SentAction, options?: BroadcastOptions) => void
  /** Sends an action to one client. It is dropped if there is no such client. */
  readonly sendTo: (clientId: string, action: SentAction) => void
  /** Ends a client's session, and tells the client not to reconnect. */
  readonly disconnect: (clientId: string, reason?: string) => void
  /**
   * Has the clients in a room, or one client, reconnect now on any node, so that `authenticate`,
   * `onConnect` and `canJoin` run again. It resolves once the other nodes have been told.
   */
  readonly recheck: (target: RecheckTarget) => Promise<void>
  readonly stats: () => ServerStats
  /** For a store on the server: sends its actions as their `meta.broadcast` and `meta.client` say. */
  readonly middleware: Middleware
  /**
   * Lets handlers finish, for up to `timeout` ms (default 10,000), and tells clients to come back. It
   * leaves open any HTTP server that was given to `attach`.
   */
  readonly close: (options?: { timeout?: number }) => Promise<void>
}

export function createApi<User, Context>(
  { hub, handlers, rechecks, monitor, budget }: ServerNode,
  connections: Iterable<Connection>,
  close: ServerApi['close'],
): ServerApi<User, Context> {
  const broadcast: ServerApi['broadcast'] = (action, to) =>
    void hub.publish(toBroadcast(encodeAction(action), to))
  const sendTo = (clientId: string, action: SentAction, volatile?: boolean): void =>
    void hub.publish(toPost(directStream(clientId), encodeAction(action), volatile))

  return {
    startListening: (added: unknown) => handlers.add(added as Handler),
    broadcast,
    sendTo: (clientId, action) => sendTo(clientId, action),
    disconnect(clientId, reason) {
      const stream = directStream(clientId)
      const text = String(reason || 'The server ended the connection')
      // On the direct line it follows what was sent before. In the record it meets a client that is away.
      void hub.publish(toPost(stream, disconnection(text)))
      void hub.keepOpenFor(endSession(hub.backplane, stream, text))
    },
    recheck: (target) => rechecks.request(target),
    stats() {
      const held = hub.backplane.stats?.() ?? { sessions: 0, streams: 0, historyBytes: 0 }
      const stats = { clients: 0, rooms: hub.rooms, running: 0, ...held }
      for (const { isOpen, jobs } of connections) {
        if (isOpen) stats.clients++
        stats.running += jobs.running
      }
      return { ...stats, bufferedBytes: budget.held + hub.unstored, ...monitor.counters }
    },
    middleware: () => (next) => (action) => {
      const route = isActionLike(action) && routeOf(action)
      if (!route) return next(action)
      const volatile = isVolatile(action)
      // Before the reducers, so that whatever they lead to is sent after it.
      if ('client' in route) sendTo(route.client, withoutRouting(action), volatile)
      else broadcast(withoutRouting(action), { ...route, volatile })
      return isRecord(action.meta) && action.meta.local === false ? action : next(action)
    },
    close,
  }
}
