import type { Middleware } from '@reduxjs/toolkit'
import { isActionLike, isRecord } from '../protocol/actions'
import { RESTARTING, UNAVAILABLE } from '../protocol/closeCodes'
import { SUBPROTOCOL } from '../protocol/frames'
import { type Admission, admit, checkOrigins, type Refusal } from './admission'
import type { Link, Peer } from './connections/link'
import { PlainConnection } from './connections/plain'
import { ReliableConnection } from './connections/reliable'
import { routeOf, withoutRouting } from './handlers/routing'
import type { Handler, StartListening } from './handlers/types'
import { Host } from './host'
import { endSession } from './sessions/record'
import { directStream, disconnection, encodeAction, toBroadcast } from './streams/messages'
import { sweepInterval, unref } from './timers'
import type { BroadcastOptions, Handshake, SentAction, ServerOptions, ServerStats } from './types'

/** The part of a server that is the same on any transport. */
export interface ServerApi<User = unknown, Context = unknown> {
  readonly startListening: StartListening<User, Context>
  /** Sends an action to a room, or to every client. It throws if no client could read the action. */
  readonly broadcast: (action: SentAction, options?: BroadcastOptions) => void
  /** Sends an action to one client. It is dropped if there is no such client. */
  readonly sendTo: (clientId: string, action: SentAction) => void
  /** Ends a client's session, and tells the client not to reconnect. */
  readonly disconnect: (clientId: string, reason?: string) => void
  readonly stats: () => ServerStats
  /** For a store on the server: sends its actions as their `meta.broadcast` and `meta.client` say. */
  readonly middleware: Middleware
  /**
   * Lets handlers finish, for up to `timeout` ms (default 10,000), and tells clients to come back. It
   * leaves open any HTTP server that was given to `attach`.
   */
  readonly close: (options?: { timeout?: number }) => Promise<void>
}

/** A server without sockets. It needs nothing of Node, and adapters bring it their connections. */
export interface Core<User = unknown, Context = unknown> {
  readonly api: ServerApi<User, Context>
  readonly host: Host
  /** Why no connection can be taken just now, if that is so. */
  refusal(): Refusal | undefined
  /** Takes a WebSocket. Only `url` and `headers` of the request are needed. */
  accept(link: Link, request: Handshake['request'], protocol: string): Peer
  /** Takes a plain connection whose adapter sees to the admission, and may name the client. */
  acceptPlain(
    link: Link,
    admission: () => Admission | Promise<Admission>,
    id?: string,
  ): PlainConnection
}

export function createCore<User, Context>(
  options: ServerOptions<User, Context> = {},
): Core<User, Context> {
  checkOrigins(options as ServerOptions)
  const host = new Host(options as ServerOptions)
  const { hub, connections, limits } = host
  let timer: ReturnType<typeof setInterval> | undefined
  let closing: Promise<void> | undefined

  const interval = sweepInterval(Math.min(limits.handshakeTimeout, limits.idleTimeout / 2))
  function sweep(): void {
    for (const connection of connections) connection.sweep(interval)
    if (connections.size > 0) return
    clearInterval(timer)
    timer = undefined
  }

  function refusal(): Refusal | undefined {
    if (host.isClosing) return { code: RESTARTING, reason: 'The server is restarting' }
    if (hub.node.available) return undefined
    return { code: UNAVAILABLE, reason: 'The server cannot reach its backplane' }
  }

  function watch<Kind extends PlainConnection | ReliableConnection>(connection: Kind): Kind {
    timer ??= unref(setInterval(sweep, interval))
    const refused = refusal()
    if (refused) connection.refuse(refused.code, refused.reason)
    return connection
  }

  const acceptPlain: Core['acceptPlain'] = (link, admission, id) => {
    const connection = watch(new PlainConnection(host, link))
    if (connection.isOpen) connection.open(admission, id)
    return connection
  }

  async function close(timeout: number): Promise<void> {
    host.isClosing = true
    for (const connection of connections) connection.shutDown()
    const deadline = performance.now() + timeout
    while ((connections.size > 0 || !hub.isSettled) && performance.now() < deadline) {
      await new Promise((resolve) => setTimeout(resolve, 2))
    }
    // First, so that a handler which is cut short leaves no outcome, and another node runs it again.
    const closed = hub.close()
    for (const connection of connections) connection.abandon()
    clearInterval(timer)
    await closed
  }

  const broadcast: ServerApi['broadcast'] = (action, to) =>
    void hub.publish(...toBroadcast(encodeAction(action), to))
  const sendTo: ServerApi['sendTo'] = (clientId, action) =>
    void hub.publish(directStream(clientId), encodeAction(action))

  const api: ServerApi<User, Context> = {
    startListening: (handlers: unknown) => host.handlers.add(handlers as Handler),
    broadcast,
    sendTo,
    disconnect(clientId, reason) {
      const stream = directStream(clientId)
      const text = String(reason || 'The server ended the connection')
      // On the direct line it follows what was sent before. In the record it meets a client that is away.
      void hub.publish(stream, disconnection(text))
      endSession(hub.node, stream, text).catch((error) =>
        host.report(error, { raisedBy: 'backplane', clientId }),
      )
    },
    stats() {
      const held = hub.node.stats?.() ?? { sessions: 0, streams: 0, historyBytes: 0 }
      const stats = { clients: 0, rooms: hub.rooms, running: 0, ...held }
      for (const { isOpen, running } of connections) {
        if (isOpen) stats.clients++
        stats.running += running?.size ?? 0
      }
      return stats
    },
    middleware: () => (next) => (action) => {
      const route = isActionLike(action) && routeOf(action)
      if (!route) return next(action)
      // Before the reducers, so that whatever they lead to is sent after it.
      if ('client' in route) sendTo(route.client, withoutRouting(action))
      else broadcast(withoutRouting(action), route)
      return isRecord(action.meta) && action.meta.local === false ? action : next(action)
    },
    close: ({ timeout = 10_000 } = {}) => (closing ??= close(timeout)),
  }

  return {
    api,
    host,
    refusal,
    acceptPlain,
    accept: (link, request, protocol) =>
      protocol === SUBPROTOCOL
        ? watch(new ReliableConnection(host, link, request))
        : acceptPlain(link, () => admit(host, { request, auth: undefined })),
  }
}
