import { isActionLike, isRecord } from '../protocol/actions'
import { CLOSE_EVENT, POLICY } from '../protocol/closeCodes'
import { messageOf } from '../protocol/failure'
import { checkOptionNames } from '../protocol/options'
import {
  describeError,
  emit,
  handshakeClose,
  hangUp,
  type Listener,
  type OnAck,
  recover,
  type ServerClose,
  type Socket,
  type SocketIoLike,
  tame,
  watchUpgrade,
} from './socketIoClient'
import { type EventOptions, isRaw, listenersFor } from './socketIoEvents'
import type { Link, LinkEvents, Target, Transport } from './types'

/** Makes a socket for one attempt. `io` from socket.io-client is such a function. */
export type SocketIoFactory = (
  url: string | undefined,
  options: {
    auth?: Record<string, unknown>
    autoConnect: false
    reconnection: false
    forceNew: true
  },
) => SocketIoLike | Promise<SocketIoLike>

export interface SocketIoOptions extends EventOptions {
  /** `'type'` emits each action as an event named by its type. Default `'event'`. */
  emit?: 'event' | 'type'
  /**
   * Makes a reply of an acknowledgement's arguments: an action, `{ payload }` or `{ error }`.
   * Default: the first argument.
   */
  toReply?: (...args: never[]) => unknown
}

/** Calls the attempt back when the socket connects, fails to, or is closed. */
function lifeListeners(socket: Socket, opened: Listener, events: LinkEvents): [string, Listener][] {
  const onClose = (close?: ServerClose): unknown =>
    close?.code && events.closed({ code: close.code, message: close.reason }, close.code === POLICY)
  return [
    ['connect', opened],
    [
      'connect_error',
      (error: Error) => {
        // Only the error of a server's middleware has this field, even if it is undefined.
        const isRefused = 'data' in error
        const code = isRefused ? 'refused' : 'unreachable'
        events.closed({ code, message: describeError(error) }, isRefused)
      },
    ],
    [CLOSE_EVENT, onClose],
    [
      'disconnect',
      (reason: string) => {
        const close = handshakeClose(socket)
        if (close?.code) return onClose(close)
        const sentAway = reason === 'io server disconnect'
        events.closed({ code: sentAway ? 'disconnected' : 'lost', message: reason }, sentAway)
      },
    ],
  ]
}

/** The transport for a Socket.IO 4 server. Pass `io` itself, a function like it, or a socket. */
export function socketIo(
  source: SocketIoLike | SocketIoFactory,
  options?: SocketIoOptions,
): Transport
/** The same for the `io` of older clients, whose types ask for a URL. */
export function socketIo(
  source: (url: string, options: Parameters<SocketIoFactory>[1]) => SocketIoLike,
  options?: SocketIoOptions,
): Transport
export function socketIo(given: unknown, options: SocketIoOptions = {}): Transport {
  const source = given as SocketIoLike | SocketIoFactory
  if (process.env.NODE_ENV !== 'production')
    checkOptionNames('socketIo', options, ['event', 'events', 'answers', 'emit', 'toReply'])
  if (typeof source !== 'function') {
    if (!source?.io)
      throw new TypeError('socketIo() needs a Socket.IO socket, or a function that makes one')
    tame(source)
  }
  const inUse = new WeakSet<Socket>()

  function replyOf(args: unknown[]): unknown {
    try {
      return options.toReply ? options.toReply(...(args as never[])) : args[0]
    } catch (error) {
      return { error: messageOf(error) }
    }
  }

  return {
    encode(message, codec, action) {
      const event = (options.emit === 'type' && action?.type) || (options.event ?? 'action')
      const args = action && Array.isArray(message) ? (message as unknown[]) : [message]
      return [event, ...args.map((arg) => (codec && !isRaw(arg) ? codec.encode(arg) : arg))]
    },
    channel(channel) {
      /** The socket that may have missed events, and where and as whom it had connected. */
      let last: { socket: Socket; identity: string } | undefined
      const forget = (): void => last && recover(last.socket)

      /** Returns the function that undoes it. */
      function attach(socket: Socket, { url, auth }: Target, events: LinkEvents): Link['close'] {
        if (inUse.has(socket)) {
          throw new Error('One Socket.IO socket serves one connection: give socketIo() a function')
        }
        inUse.add(socket)
        // A server may recover a socket without a look at its credentials, so they must be the same.
        const identity = JSON.stringify([url, auth ?? socket.auth])
        if (last) recover(socket, last.identity === identity ? last.socket : undefined)
        last = { socket, identity }
        const opened = (): void => {
          if (socket.id) channel.identified(socket.id)
          events.opened()
        }
        let isClosed = false
        const listeners = [
          ...listenersFor(options, channel, () => isClosed),
          ...lifeListeners(socket, opened, events),
        ]
        const ownAuth = socket.auth
        if (auth !== undefined) {
          // A handshake that is already under way has the old credentials.
          if (socket.active) socket.disconnect()
          socket.auth = auth
        }
        for (const [name, listener] of listeners) socket.on(name, listener)
        socket.onAny(events.heard)
        if (socket.connected) void Promise.resolve().then(opened)
        // A second handshake beside one that is under way would make the server hang up.
        else if (!socket.active || socket.io._readyState === 'closed') socket.connect()
        watchUpgrade(socket)
        return (abrupt) => {
          isClosed = true
          for (const [name, listener] of listeners) socket.off(name, listener)
          socket.offAny(events.heard)
          if (auth !== undefined) socket.auth = ownAuth
          inUse.delete(socket)
          hangUp(socket, abrupt)
        }
      }

      return {
        open(target, events): Link {
          const { url, auth } = target
          let socket: Socket | undefined
          let detach: Link['close'] | undefined
          let closed = false
          const onAck: OnAck = (args, requestId) => {
            const reply = replyOf(args)
            events.heard()
            if (requestId || isActionLike(reply)) channel.message(reply, requestId)
          }
          const oneWay = (...args: unknown[]): void => onAck(args)
          const connect = async (): Promise<void> => {
            const made = await (typeof source !== 'function'
              ? source
              : source(url || undefined, {
                  ...(isRecord(auth) && { auth }),
                  autoConnect: false,
                  reconnection: false,
                  forceNew: true,
                }))
            if (!closed) detach = attach((socket = tame(made)), target, events)
            else if (!inUse.has(made as Socket)) made.disconnect()
          }
          connect().catch((error) =>
            events.closed({ code: 'bad-target', message: messageOf(error) }),
          )
          return {
            send: (packet) => !!socket && emit(socket, packet, onAck, oneWay),
            close(abrupt) {
              closed = true
              detach?.(abrupt)
              if (!abrupt) forget()
            },
          }
        },
        // Only a drop is recovered from. After an end that the app chose, the user may be another.
        abandon: forget,
        forget,
      }
    },
  }
}
