import type { UnknownAction } from '@reduxjs/toolkit'
import { isActionLike, isRecord } from '../protocol/actions'
import { messageOf } from '../protocol/failure'
import { isBinary } from '../protocol/limits'
import type { ChannelEvents, Link, LinkEvents, Packet, Transport } from './types'

/** As much of a socket.io-client 4 `Socket` as the transport uses. */
export interface SocketIoLike {
  connected: boolean
  readonly active: boolean
  readonly id?: string | undefined
  auth: unknown
  sendBuffer: unknown[]
  readonly io: { reconnection(enabled: boolean): unknown }
  connect(): unknown
  disconnect(): unknown
}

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

export interface SocketIoOptions {
  /** The event that carries actions both ways. Default `'action'`. */
  event?: string
  /**
   * Other events to hear. A list names events that carry actions. In a record, a string is the type
   * of an action whose payload is the event's first argument, and a function gets the arguments and
   * returns an action, an array or nothing. Default none.
   */
  events?:
    | readonly string[]
    | Record<string, string | ((...args: never[]) => UnknownAction | UnknownAction[] | void)>
  /** `'type'` emits each action as an event named by its type. Default `'event'`. */
  emit?: 'event' | 'type'
}

type Listener = (...args: never[]) => void

/** The typed-event methods, whose signatures differ from app to app, and three private fields. */
interface Socket extends SocketIoLike {
  on(event: string, listener: Listener): void
  off(event: string, listener: Listener): void
  emit(...args: unknown[]): void
  _opts?: { retries?: number; ackTimeout?: number }
  _pid?: string
  acks?: Record<number, unknown>
  ids?: number
}

/** How many one-way actions may wait for an acknowledgement that their server never sends. */
const MAX_OPEN_ACKS = 10_000

/** Switches off everything by which Socket.IO would reconnect, resend or time out by itself. */
function tame(socket: SocketIoLike): Socket {
  socket.io.reconnection(false)
  Object.assign((socket as Socket)._opts ?? {}, { retries: 0, ackTimeout: undefined })
  return socket as Socket
}

function listenersFor(
  { event = 'action', events = [] }: SocketIoOptions,
  channel: ChannelEvents,
): Map<string, Listener> {
  const onAction = (data: unknown): void =>
    typeof data === 'string' || isBinary(data) ? channel.data(data) : channel.message(data)
  const listeners = new Map<string, Listener>([[event, onAction]])
  if (!isRecord(events)) return events.reduce((all, name) => all.set(name, onAction), listeners)
  for (const [name, to] of Object.entries(events)) {
    listeners.set(name, (...args) =>
      channel.translate(() =>
        typeof to === 'string' ? { type: to, payload: args[0] } : to(...args),
      ),
    )
  }
  return listeners
}

function emit(
  socket: Socket,
  { data, requestId }: Packet,
  channel: ChannelEvents,
  onAck: Listener,
): boolean {
  if (!socket.connected) return false
  socket.emit(
    ...(data as unknown[]),
    requestId ? (reply: unknown) => channel.message(reply, requestId) : onAck,
  )
  const stale = (socket.ids ?? 0) - MAX_OPEN_ACKS
  if (socket.acks?.[stale] === onAck) delete socket.acks[stale]
  // A socket that has just noticed a missed ping buffers the packet for its next connection.
  return socket.sendBuffer.splice(0).length === 0
}

/** The transport for a Socket.IO 4 server. Pass `io` itself, a function like it, or a socket. */
export function socketIo(
  source: SocketIoLike | SocketIoFactory,
  options: SocketIoOptions = {},
): Transport {
  if (typeof source !== 'function') {
    if (!source?.io)
      throw new TypeError('socketIo() needs a Socket.IO socket, or a function that makes one')
    tame(source)
  }
  const inUse = new WeakSet<Socket>()

  return {
    encode(message, codec, action) {
      const event = (options.emit === 'type' && action?.type) || (options.event ?? 'action')
      const args = action && Array.isArray(message) ? (message as unknown[]) : [message]
      return [event, ...(codec ? args.map((arg) => codec.encode(arg)) : args)]
    },
    channel(channel) {
      let last: Socket | undefined
      const onAck = (reply: unknown): void => {
        if (isActionLike(reply)) channel.message(reply)
      }

      /** Returns the function that undoes it. */
      function attach(socket: Socket, auth: unknown, events: LinkEvents): () => void {
        if (inUse.has(socket)) {
          throw new Error('One Socket.IO socket serves one connection: give socketIo() a function')
        }
        inUse.add(socket)
        const opened = (): void => {
          if (socket.id) channel.identified(socket.id)
          events.opened()
        }
        const listeners: [string, Listener][] = [
          ...[...listenersFor(options, channel)].flatMap((entry): [string, Listener][] => [
            [entry[0], () => events.heard()],
            entry,
          ]),
          ['connect', opened],
          [
            'connect_error',
            // A socket stops being active when the server's middleware turns it down.
            ({ message }: Error) =>
              events.closed(
                { code: socket.active ? 'unreachable' : 'refused', message },
                !socket.active,
              ),
          ],
          [
            'disconnect',
            (reason: string) => {
              const sentAway = reason === 'io server disconnect'
              events.closed({ code: sentAway ? 'disconnected' : 'lost', message: reason }, sentAway)
            },
          ],
        ]
        if (auth !== undefined) {
          // A handshake that is already under way has the old credentials.
          if (socket.active) socket.disconnect()
          socket.auth = auth
        }
        for (const [name, listener] of listeners) socket.on(name, listener)
        if (socket.connected) void Promise.resolve().then(opened)
        else if (!socket.active || typeof source !== 'function') socket.connect()
        return () => {
          for (const [name, listener] of listeners) socket.off(name, listener)
          inUse.delete(socket)
          socket.disconnect()
        }
      }

      return {
        open({ url, auth }, events): Link {
          let socket: Socket | undefined
          let detach: (() => void) | undefined
          let closed = false
          const connect = async (): Promise<void> => {
            const made = await (typeof source !== 'function'
              ? source
              : source(url || undefined, {
                  ...(isRecord(auth) && { auth }),
                  autoConnect: false,
                  reconnection: false,
                  forceNew: true,
                }))
            if (!closed) detach = attach((last = socket = tame(made)), auth, events)
            else if (!inUse.has(made as Socket)) made.disconnect()
          }
          connect().catch((error) =>
            events.closed({ code: 'bad-target', message: messageOf(error) }),
          )
          return {
            send: (packet) => !!socket && emit(socket, packet, channel, onAck),
            close() {
              closed = true
              detach?.()
            },
          }
        },
        forget() {
          // With this id, the server's connection state recovery would restore the old rooms.
          if (last) last._pid = undefined
        },
      }
    },
  }
}
