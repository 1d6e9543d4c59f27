import { once } from 'node:events'
import { createServer as createHttpServer, type IncomingMessage, type Server } from 'node:http'
import type { AddressInfo } from 'node:net'
import type { Duplex } from 'node:stream'
import { WebSocket, WebSocketServer } from 'ws'
import { TOO_LARGE } from '../../protocol/closeCodes'
import { SUBPROTOCOL } from '../../protocol/frames'
import { checkOptionNames } from '../../protocol/options'
import { tooLarge } from '../connections/line'
import type { Peer } from '../connections/link'
import type { Core } from '../core'
import { wsAcceptor } from './wsAcceptor'

type UpgradeListener = (request: IncomingMessage, socket: Duplex, head: Buffer) => void

/** Node's HTTP or HTTPS server. */
export interface HttpServerLike {
  on(event: 'upgrade', listener: UpgradeListener): unknown
  off(event: 'upgrade', listener: UpgradeListener): unknown
  listeners(event: 'upgrade'): unknown[]
}

export interface AttachOptions {
  /** The one path to take WebSockets on. Default every path, leaving Socket.IO its own. */
  path?: string
}

export interface ListenOptions extends AttachOptions {
  /** Default 0, which takes any free port. */
  port?: number
  /** Default `'127.0.0.1'`. Use `'0.0.0.0'` or `'::'` to be reached from other machines. */
  host?: string
}

/** The ways in which a server takes WebSockets. */
export interface WsServing {
  /** Starts an HTTP server of its own, and gives the port that it got. */
  readonly listen: (options?: ListenOptions) => Promise<{ port: number }>
  /** Takes the WebSockets of an HTTP server that exists. Returns the function that stops that. */
  readonly attach: (httpServer: HttpServerLike, options?: AttachOptions) => () => void
  /** Takes one upgrade, for an app that listens for them itself. */
  readonly handleUpgrade: UpgradeListener
  /** Takes a WebSocket of the `ws` package that something else has just opened, with its request. */
  readonly accept: (ws: AcceptedWebSocket, request: IncomingMessage) => void
}

/** A server-side WebSocket of the `ws` package. */
export interface AcceptedWebSocket {
  readonly protocol: string
  ping(): void
  terminate(): void
}

interface WsAdapter extends WsServing {
  /** Takes no more connections, and once `drained` has settled, ends those that are left. */
  close: (drained: Promise<void>) => Promise<void>
}

/** How long a peer has to answer the close frame when the server shuts down, in ms. */
const CLOSE_GRACE = 1000

/** The path of each upgrade listener that any server has added. */
const paths = new WeakMap<object, string | undefined>()

export function wsAdapter(core: Core): WsAdapter {
  const { node } = core
  const { limits, monitor } = node
  const peers = new Map<WebSocket, Peer>()
  const accept = wsAcceptor(core, peers)
  const detachers = new Set<() => void>()
  const ownServers = new Set<Server>()
  const sockets = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    // ws leaves small messages uncompressed only when each message is compressed by itself.
    perMessageDeflate: !!node.options.compression && { serverNoContextTakeover: true },
    // ws reads this as a 32-bit integer, and applies it to the inflated size.
    maxPayload: Math.min(limits.maxPayload, 2 ** 28),
    // A browser fails the handshake unless one of its subprotocols is chosen.
    handleProtocols: (offered) => (offered.has(SUBPROTOCOL) ? SUBPROTOCOL : [...offered][0]!),
    WebSocket: class extends WebSocket {
      // ws enforces maxPayload by itself, and would give no reason.
      override close(code?: number, reason?: string | Buffer): void {
        super.close(code, reason ?? (code === TOO_LARGE ? tooLarge(limits) : undefined))
      }
    },
  })

  const handleUpgrade: UpgradeListener = (request, socket, head) =>
    sockets.handleUpgrade(request, socket, head, (ws) => accept(ws, request, socket))

  const attach: WsAdapter['attach'] = (httpServer, options = {}) => {
    checkOptionNames('attach', options, ['path'])
    const { path } = options
    if (node.isClosing) throw new Error('The server is closed. Create another')
    if (path !== undefined && !(typeof path === 'string' && path.startsWith('/'))) {
      throw new TypeError("path must start with a slash, as in '/live'")
    }
    const onUpgrade: UpgradeListener = (request, socket, head) => {
      const asked = request.url?.split('?', 1)[0]
      const listeners = httpServer.listeners('upgrade') as object[]
      // Socket.IO answers its own upgrades, and `ws` throws when one is answered twice.
      const isSocketIos = listeners.length > 1 && /[?&]EIO=\d/.test(request.url ?? '')
      const ours = listeners.filter((each) => paths.has(each))
      const taker =
        ours.find((each) => paths.get(each) === asked) ??
        ours.find((each) => paths.get(each) === undefined && !isSocketIos)
      if (taker === onUpgrade) return handleUpgrade(request, socket, head)
      // Node leaves an upgrade that nobody answers open for ever.
      if (taker || ours.length < listeners.length || listeners[0] !== onUpgrade) return
      socket.on('error', () => socket.destroy())
      socket.end('HTTP/1.1 404 Not Found\r\nConnection: close\r\n\r\n', () => socket.destroy())
    }
    const detach = (): void => {
      httpServer.off('upgrade', onUpgrade)
      detachers.delete(detach)
    }
    paths.set(onUpgrade, path)
    httpServer.on('upgrade', onUpgrade)
    detachers.add(detach)
    return detach
  }

  return {
    attach,
    handleUpgrade,

    accept(ws, request) {
      if (typeof ws?.ping !== 'function' || !request?.headers) {
        throw new TypeError('accept: give it a WebSocket of the ws package, and its HTTP request')
      }
      if (peers.has(ws as WebSocket)) throw new Error('accept: this WebSocket is taken already')
      accept(ws as WebSocket, request)
    },

    async listen(options = {}) {
      checkOptionNames('listen', options, ['port', 'host', 'path'])
      const { port = 0, host: address = '127.0.0.1', path } = options
      const httpServer = createHttpServer((_request, response) => {
        response.writeHead(426, { 'Content-Type': 'text/plain', Upgrade: 'websocket' })
        response.end('This address takes WebSocket connections.\n')
      })
      const detach = attach(httpServer, { path })
      try {
        await once(httpServer.listen({ port, host: address, backlog: 4096 }), 'listening')
        if (node.isClosing) throw new Error('The server was closed before it could listen')
      } catch (error) {
        detach()
        httpServer.close()
        throw error
      }
      httpServer.on('error', (error) => monitor.report(error, { raisedBy: 'server' }))
      ownServers.add(httpServer)
      return { port: (httpServer.address() as AddressInfo).port }
    },

    async close(drained) {
      for (const detach of detachers) detach()
      const stopped = [...ownServers].map((each) => new Promise((resolve) => each.close(resolve)))
      await drained
      const timer = setTimeout(() => peers.forEach((_, ws) => ws.terminate()), CLOSE_GRACE)
      await Promise.all([...peers.keys()].map((ws) => new Promise((end) => ws.once('close', end))))
      clearTimeout(timer)
      for (const each of ownServers) each.closeAllConnections()
      await Promise.all(stopped)
    },
  }
}
