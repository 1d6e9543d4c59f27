import {
  CLOSE_EVENT,
  HANDSHAKE_TIMEOUT,
  isFinal,
  NORMAL,
  TOO_LARGE,
} from '../../protocol/closeCodes'
import { RETRY_EVENT } from '../../protocol/retryEvent'
import { type Admission, admit } from '../access/admission'
import { tooLarge } from '../connections/line'
import type { Link } from '../connections/link'
import { coreOf } from '../core'
import type { Server } from '../createServer'
import type { ServerNode } from '../node'
import type { Callback } from '../protocols/plain'
import { unref } from '../timers'
import {
  type Engine,
  type EngineConnection,
  type EngineRequest,
  fitBuffer,
  onLaterRequest,
  serverOf,
  sizeOf,
} from './socketIoEngine'
import { watchOrigins } from './socketIoOrigins'

/** A Socket.IO 4 server, or one of its namespaces. */
export interface SocketIoServerLike {
  use(middleware: (socket: unknown, next: (error?: Error) => void) => void): unknown
  on(event: 'connection', listener: (socket: unknown) => void): unknown
}

export interface AttachSocketIoOptions {
  /** The event that carries actions both ways. Default `'action'`. */
  event?: string
}

interface Socket {
  readonly id: string
  readonly request: EngineRequest | null
  readonly handshake: { auth: unknown }
  readonly conn: EngineConnection
  on(event: string, listener: (...args: unknown[]) => void): unknown
  emit(event: string, data: unknown): unknown
  /** Unlike `emit`, it needs no place in the namespace. Type 2 is an event. */
  packet(packet: { type: 2; data: unknown[] }): void
  disconnect(): unknown
}

interface Packet {
  values: unknown[]
  bytes: number
}

const NO_REQUEST = { url: '', headers: {} } as EngineRequest

/** The server that was last attached to each Socket.IO server or namespace. */
const newest = new WeakMap<SocketIoServerLike, ServerNode>()

const toPacket = (messages: string[]): Packet => ({
  values: messages.map((text): unknown => (text === 'pong' ? text : JSON.parse(text))),
  bytes: messages.reduce((sum, { length }) => sum + length, 0),
})

class SocketIoLink implements Link<Packet> {
  readonly encode = toPacket
  readonly #socket: Socket
  readonly #event: string
  #written = 0

  constructor(socket: Socket, event: string) {
    this.#socket = socket
    this.#event = event
  }

  /** Engine.IO empties its buffer whole, whenever the transport has sent the last lot. */
  get buffered(): number {
    return this.#socket.conn.writeBuffer?.length ? this.#written : 0
  }

  write({ values, bytes }: Packet): void {
    this.#written = this.buffered + bytes
    for (const value of values) this.#socket.emit(this.#event, value)
  }

  close(code: number, reason: string): void {
    this.#socket.emit(CLOSE_EVENT, { code, reason })
    // A client stays away after the first of these, and comes back after the second.
    if (isFinal(code)) this.#socket.disconnect()
    else this.#socket.conn.close()
  }

  terminate(): void {
    this.#socket.conn.close(true)
  }
}

/** Serves the clients of a Socket.IO server or namespace too, with the same handlers and rooms. */
export function attachSocketIo<User, Context>(
  server: Server<User, Context>,
  io: SocketIoServerLike,
  { event = 'action' }: AttachSocketIoOptions = {},
): void {
  const core = coreOf(server)
  if (!core) throw new TypeError('attachSocketIo: the first argument must come from createServer')
  if (typeof io?.use !== 'function') {
    throw new TypeError(
      'attachSocketIo: the second argument must be a Socket.IO server or namespace',
    )
  }
  const { node } = core
  const admissions = new WeakMap<Socket, Admission>()
  const origins = watchOrigins(node)
  const ioServer = serverOf(io as object)
  let engine: Engine | undefined
  // Socket.IO cannot remove a middleware, so a closed server stands aside for the next one instead.
  const isReplaced = (): boolean => node.isClosing && newest.get(io) !== node
  newest.set(io, node)

  function adopt(found = ioServer.engine): void {
    if (!found || found === engine) return
    engine = found
    onLaterRequest(found, (conn, request) => node.isClosing || origins.check(conn, request))
    const mismatch = fitBuffer(ioServer, found, node.limits.maxPayload)
    if (mismatch) node.monitor.report(new Error(mismatch), { raisedBy: 'server' })
  }
  adopt()
  // A Socket.IO server has no engine until it is attached or listens.
  queueMicrotask(adopt)

  async function admitSocket({ conn, request, handshake }: Socket): Promise<Admission> {
    adopt(conn.server)
    origins.check(conn, request)
    const forbidden = origins.refusalOf(conn)
    if (forbidden) return forbidden
    const admission = await admit(node, { request: request ?? NO_REQUEST, auth: handshake.auth })
    // The upgrade may have come meanwhile.
    return origins.refusalOf(conn) ?? admission
  }

  io.use((given, next) => {
    if (isReplaced()) return next()
    const socket = given as Socket
    const { handshakeTimeout } = node.limits
    const giveUp = (): void => {
      socket.conn.close()
      node.monitor.report(
        Object.assign(new Error(`The handshake took over ${handshakeTimeout} ms`), {
          code: HANDSHAKE_TIMEOUT,
        }),
        { raisedBy: 'client' },
      )
    }
    const timer = unref(setTimeout(giveUp, Math.min(handshakeTimeout, 2 ** 31 - 1)))
    void Promise.resolve(core.refusal() ?? admitSocket(socket)).then((admission) => {
      clearTimeout(timer)
      if (!('code' in admission)) {
        admissions.set(socket, admission)
        next()
      } else if (isFinal(admission.code)) {
        next(Object.assign(new Error(admission.reason), { data: { code: admission.code } }))
      } else {
        socket.packet({ type: 2, data: [RETRY_EVENT, admission] })
        socket.conn.close()
      }
    })
  })

  io.on('connection', (given) => {
    if (isReplaced()) return
    const socket = given as Socket
    const plain = core.acceptPlain(
      new SocketIoLink(socket, event),
      // Socket.IO skips its middleware for a socket whose state it has recovered.
      () => origins.refusalOf(socket.conn) ?? admissions.get(socket) ?? admitSocket(socket),
      // The client knows this id too. In protocol 3 it is the transport's secret, so not for others.
      socket.conn.protocol === 3 ? undefined : socket.id,
    )
    const { connection } = plain
    const { line } = connection
    origins.follow(socket.conn, () => {
      const refusal = connection.isOpen && origins.refusalOf(socket.conn)
      if (refusal) connection.refuse(refusal.code, refusal.reason)
    })
    socket.on('disconnect', (reason) =>
      line.closed(String(reason).endsWith('namespace disconnect') ? NORMAL : undefined),
    )
    socket.on(event, (...args) => {
      const [value] = args
      const last = args.at(-1) as ((reply?: unknown) => void) | undefined
      const callback: Callback | undefined =
        typeof last === 'function' ? (json) => (json ? last(JSON.parse(json)) : last()) : undefined
      if (!connection.isOpen || !line.acceptsDepth([value].flat()[0])) return
      const bytes = sizeOf(value)
      if (bytes > node.limits.maxPayload) line.violated(TOO_LARGE, tooLarge(node.limits))
      else if (typeof value === 'string') line.receive(value)
      else plain.receiveValues([value].flat(), bytes, callback)
    })
  })
}
