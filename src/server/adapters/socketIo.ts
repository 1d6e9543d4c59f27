import type { IncomingMessage } from 'node:http'
import { CLOSE_EVENT, HANDSHAKE_TIMEOUT, isFinal, TOO_LARGE } from '../../protocol/closeCodes'
import { byteLength } from '../../protocol/limits'
import { type Admission, admit } from '../access/admission'
import { tooLarge } from '../connections/line'
import type { Link } from '../connections/link'
import { coreOf } from '../core'
import type { Server } from '../createServer'
import type { ServerNode } from '../node'
import type { Callback } from '../protocols/plain'
import { unref } from '../timers'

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
  readonly request: IncomingMessage
  readonly handshake: { auth: unknown }
  readonly conn: { protocol: number; writeBuffer?: unknown[]; close(discard?: boolean): unknown }
  on(event: string, listener: (...args: unknown[]) => void): unknown
  emit(event: string, data: unknown): unknown
  disconnect(): unknown
}

interface Packet {
  values: unknown[]
  bytes: number
}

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
  const admitSocket = ({ request, handshake }: Socket): Promise<Admission> =>
    admit(node, { request, auth: handshake.auth })
  // Socket.IO cannot remove a middleware, so a closed server stands aside for the next one instead.
  const isReplaced = (): boolean => node.isClosing && newest.get(io) !== node
  newest.set(io, node)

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
      } else if (!isFinal(admission.code)) socket.conn.close()
      else next(Object.assign(new Error(admission.reason), { data: { code: admission.code } }))
    })
  })

  io.on('connection', (given) => {
    if (isReplaced()) return
    const socket = given as Socket
    const plain = core.acceptPlain(
      new SocketIoLink(socket, event),
      // Socket.IO skips its middleware for a socket whose state it has recovered.
      () => admissions.get(socket) ?? admitSocket(socket),
      // The client knows this id too. In protocol 3 it is the transport's secret, so not for others.
      socket.conn.protocol === 3 ? undefined : socket.id,
    )
    const { connection } = plain
    const { line } = connection
    socket.on('disconnect', () => line.closed())
    socket.on(event, (...args) => {
      const [value] = args
      const last = args.at(-1) as ((reply?: unknown) => void) | undefined
      const callback: Callback | undefined =
        typeof last === 'function' ? (json) => (json ? last(JSON.parse(json)) : last()) : undefined
      if (!connection.isOpen || !line.acceptsDepth([value].flat()[0])) return
      let bytes = Infinity
      try {
        bytes = byteLength(JSON.stringify(value) ?? '')
      } catch {
        // Too long or too deep even to be written out.
      }
      if (bytes > node.limits.maxPayload) line.violated(TOO_LARGE, tooLarge(node.limits))
      else if (typeof value === 'string') line.receive(value)
      else plain.receiveValues([value].flat(), bytes, callback)
    })
  })
}
