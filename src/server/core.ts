import { RESTARTING, UNAVAILABLE } from '../protocol/closeCodes'
import { SUBPROTOCOL } from '../protocol/frames'
import { type Admission, admit, type Refusal } from './access/admission'
import { createApi, type ServerApi } from './api'
import type { Connection } from './connections/connection'
import type { Link, Peer } from './connections/link'
import { ServerNode } from './node'
import { PlainProtocol } from './protocols/plain'
import { ReliableProtocol } from './protocols/reliable'
import { sweepInterval, unref } from './timers'
import type { Handshake, ServerOptions } from './types'

/** A server without sockets. It needs nothing of Node, and adapters bring it their links. */
export interface Core<User = unknown, Context = unknown> {
  readonly api: ServerApi<User, Context>
  readonly node: ServerNode
  /** Why no connection can be taken just now, if that is so. */
  refusal(): Refusal | undefined
  /** Takes a WebSocket. Only `url` and `headers` of the request are needed. */
  accept(link: Link, request: Handshake['request'], protocol: string): Peer
  acceptReliable(link: Link, request: Handshake['request']): ReliableProtocol
  /** Takes a plain client. Its adapter sees to the admission, and may name it. */
  acceptPlain(
    link: Link,
    admission: () => Admission | Promise<Admission>,
    id?: string,
  ): PlainProtocol
}

const cores = new WeakMap<object, Core>()

/** The core behind a public server or a mock. */
export const coreOf = (server: unknown): Core | undefined => cores.get(server as object)

export function standsFor<Server extends object>(server: Server, core: Core): Server {
  cores.set(server, core)
  return server
}

/** `heapSize` is in bytes, and gives the default of `limits.maxMemory`. */
export function createCore<User, Context>(
  options: ServerOptions<User, Context> = {},
  heapSize?: number,
): Core<User, Context> {
  /** Those that are open, and those that have ended but are still at work. */
  const roster = new Set<Connection>()
  const node = new ServerNode(options as ServerOptions, roster, heapSize)
  const { hub, limits, monitor } = node
  let timer: ReturnType<typeof setInterval> | undefined
  let closing: Promise<void> | undefined

  const interval = sweepInterval(Math.min(limits.handshakeTimeout, limits.idleTimeout / 2))
  function sweep(): void {
    for (const connection of roster) connection.sweep(interval)
    if (roster.size > 0) return
    clearInterval(timer)
    timer = undefined
  }

  function refusal(): Refusal | undefined {
    if (node.isClosing) return { code: RESTARTING, reason: 'The server is restarting' }
    if (!hub.backplane.available) {
      return { code: UNAVAILABLE, reason: 'The server cannot reach its backplane' }
    }
    if (roster.size < limits.maxConnections) return undefined
    monitor.limitHit('maxConnections')
    return { code: UNAVAILABLE, reason: 'The server is full (maxConnections)' }
  }

  function open<Served extends { connection: Connection }>(serve: () => Served): Served {
    const refused = refusal()
    const served = serve()
    timer ??= unref(setInterval(sweep, interval))
    if (refused) served.connection.refuse(refused.code, refused.reason)
    return served
  }

  const acceptReliable: Core['acceptReliable'] = (link, request) =>
    open(() => new ReliableProtocol({ node, link, roster }, request))

  const acceptPlain: Core['acceptPlain'] = (link, admission, id) => {
    const plain = open(() => new PlainProtocol({ node, link, roster }))
    if (plain.connection.isOpen) plain.open(admission, id)
    return plain
  }

  async function close(timeout: number): Promise<void> {
    const deadline = performance.now() + timeout
    const until = async (isDone: () => boolean): Promise<void> => {
      for (let wait = 1; !isDone() && performance.now() < deadline; wait *= 2) {
        await new Promise((resolve) => setTimeout(resolve, Math.min(wait, 20)))
      }
    }
    node.isClosing = true
    await until(() => {
      for (const connection of roster) connection.advance()
      return roster.size === 0
    })
    let closingExtensions = node.extensions.size
    for (const extension of node.extensions.values()) {
      void new Promise((resolve) => resolve(extension.close?.()))
        .catch((error) => monitor.report(error, { raisedBy: 'server' }))
        .then(() => closingExtensions--)
    }
    await until(() => closingExtensions === 0 && hub.unstored === 0)
    // First, so that a handler which is cut short leaves no outcome, and another node runs it again.
    const closed = hub.close()
    monitor.close()
    for (const connection of roster) connection.abandon()
    clearInterval(timer)
    await closed
  }

  const core: Core<User, Context> = {
    api: createApi(node, roster, ({ timeout = 10_000 } = {}) => (closing ??= close(timeout))),
    node,
    refusal,
    acceptReliable,
    acceptPlain,
    accept(link, request, protocol) {
      const { connection } =
        protocol === SUBPROTOCOL
          ? acceptReliable(link, request)
          : acceptPlain(link, () => admit(node, { request, auth: undefined }))
      return connection.line
    },
  }
  standsFor(core.api, core)
  return core
}
