import type { Link, Peer } from '../../../src/server/connections/link'
import type { Direction, Pace } from '../../support/faultProxy'
import type { Clock, Process } from './clock'
import { createLine } from './line'
import type { Node } from './nodes'

const ABNORMAL = 1006
/** A frame's header, or all of a control frame. */
const OVERHEAD = 6
/** The bytes after which the adapter pings, to hear a slow reader. */
const PING_EVERY = 16_384
/** How long `ws` waits for the answer to a close frame. */
const CLOSE_TIMEOUT = 30_000

/** A client's way into the network. */
export interface Access {
  readonly process: Process
  /** Of its next connections. */
  pace: { up: Pace; down: Pace }
  /** What the server's kernel takes at once, which hides that much of a backlog from the server. */
  readonly kernelBuffer: number
  offlineUntil: number
}

const encode = (messages: string[]) => messages

/** Joins a client's WebSocket to a node, as TCP and the `ws` adapter would. */
function connect(clock: Clock, log, access: Access, node: Node, socket, protocol: string) {
  const up = createLine(clock, node.process, access.pace.up)
  const down = createLine(clock, access.process, access.pace.down)
  let peer: Peer | undefined
  let isClosing = false
  let isClosed = false
  let closeTimer
  let sincePing = 0

  function closeServerSide() {
    if (isClosed) return
    isClosing = isClosed = true
    if (closeTimer) closeTimer.isCancelled = true
    node.connections.delete(connection)
    peer?.closed()
  }
  const reset = () => clock.after(1, () => socket.closed(ABNORMAL), access.process)

  const link = {
    encode,
    write(messages: string[]) {
      for (const text of isClosing ? [] : messages) {
        const bytes = Buffer.byteLength(text) + OVERHEAD
        down.send(bytes, () => socket.receive(text, node))
        if ((sincePing += bytes) >= PING_EVERY) link.ping()
      }
    },
    get buffered() {
      return Math.max(0, down.unsent - access.kernelBuffer)
    },
    get received() {
      return up.received
    },
    ping(position?: number) {
      sincePing = 0
      const pong = () => up.send(OVERHEAD, () => isClosed || peer.heard(position))
      if (!isClosing) down.send(OVERHEAD, () => socket.readyState === 1 && pong())
    },
    close(code: number, reason: string) {
      if (isClosing) return
      isClosing = true
      log(`closes ${access.process.name}: ${code} ${reason}`)
      closeTimer = clock.after(CLOSE_TIMEOUT, link.terminate)
      down.send(OVERHEAD, () => {
        up.send(OVERHEAD, closeServerSide)
        socket.closed(code, reason)
      })
    },
    terminate() {
      log(`drops ${access.process.name}`)
      isClosing = true
      clock.after(0, closeServerSide, node.process)
      // The kernel still sends what it has taken.
      if (link.buffered === 0) return down.send(0, () => socket.closed(ABNORMAL))
      if (!down.isSilent) reset()
      down.isSilent = true
    },
  } satisfies Link<string[]>

  const connection = {
    access,
    node,
    link,
    up,
    down,
    send(text: string) {
      up.send(Buffer.byteLength(text) + OVERHEAD, () => {
        if (isClosed) return
        log(`from ${access.process.name}:`, text)
        peer.receive(text)
      })
    },
    /** The client's own close, behind what it has written. */
    end: () => up.send(OVERHEAD, closeServerSide),
    silence(direction: Direction = 'both') {
      up.isSilent ||= direction !== 'down'
      down.isSilent ||= direction !== 'up'
    },
    /** Ends the client's side. The server is not told. */
    halfOpen() {
      connection.silence()
      reset()
    },
    cut() {
      connection.halfOpen()
      clock.after(1, closeServerSide, node.process)
    },
  }

  node.connections.add(connection)
  up.send(200, () => {
    down.send(200, socket.opened)
    const request = { url: '/', headers: {} } as never
    peer = node.core.accept(link, request, protocol)
  })
  return connection
}

export type Connection = ReturnType<typeof connect>

/** The `create` option of a transport, for sockets that reach whichever node `route` picks. */
export function socketsFor(clock: Clock, log, access: Access, route: () => Node | undefined) {
  const sockets = {
    /** The client's latest. */
    connection: undefined as Connection | undefined,
    create(_url: string, protocols: string | string[] = []) {
      const socket = {
        readyState: 0,
        onopen: null,
        onmessage: null,
        onclose: null,
        send: (text: string) => connection.send(text),
        close() {
          if (socket.readyState < 2) connection?.end()
          socket.readyState = 3
        },
        opened() {
          if (socket.readyState > 0) return
          socket.readyState = 1
          socket.onopen({})
        },
        receive(data: string, from: Node) {
          if (socket.readyState !== 1) return
          log(`from ${from.process.name}:`, data)
          socket.onmessage({ data })
        },
        closed(code: number, reason = '') {
          if (socket.readyState === 3) return
          socket.readyState = 3
          socket.onclose({ code, reason })
        },
      }
      const node = clock.now >= access.offlineUntil && route()
      const [protocol = ''] = [protocols].flat()
      const connection = node ? connect(clock, log, access, node, socket, protocol) : undefined
      if (!connection) clock.after(10, () => socket.closed(ABNORMAL))
      sockets.connection = connection
      return socket
    },
  }
  return sockets
}
