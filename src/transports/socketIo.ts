import type { UnknownAction } from '@reduxjs/toolkit'
import { isActionLike, isRecord } from '../protocol/actions'
import { CLOSE_EVENT, POLICY } from '../protocol/closeCodes'
import { messageOf } from '../protocol/failure'
import { isBinary } from '../protocol/limits'
import { checkOptionNames } from '../protocol/options'
import {
  emit,
  hangUp,
  type Listener,
  type OnAck,
  type Socket,
  type SocketIoLike,
  tame,
  watchUpgrade,
} from './socketIoClient'
import type { ChannelEvents, Link, LinkEvents, Transport } from './types'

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

const isRaw = (data: unknown): boolean => typeof data === 'string' || isBinary(data)

function listenersFor(
  { event = 'action', events = [] }: SocketIoOptions,
  channel: ChannelEvents,
): Map<string, Listener> {
  const onAction = (data: unknown): void =>
    isRaw(data) ? channel.data(data) : channel.message(data)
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

/** The transport for a Socket.IO 4 server. Pass `io` itself, a function like it, or a socket. */
export function socketIo(
  source: SocketIoLike | SocketIoFactory,
  options: SocketIoOptions = {},
): Transport {
  if (process.env.NODE_ENV !== 'production')
    checkOptionNames('socketIo', options, ['event', 'events', 'emit'])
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
      return [event, ...args.map((arg) => (codec && !isRaw(arg) ? codec.encode(arg) : arg))]
    },
    channel(channel) {
      let last: Socket | undefined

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
          ...listenersFor(options, channel),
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
            CLOSE_EVENT,
            (close?: { code?: number; reason: string }) =>
              close?.code &&
              events.closed({ code: close.code, message: close.reason }, close.code === POLICY),
          ],
          [
            'disconnect',
            (reason: string) => {
              const sentAway = reason === 'io server disconnect'
              events.closed({ code: sentAway ? 'disconnected' : 'lost', message: reason }, sentAway)
            },
          ],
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
        return () => {
          for (const [name, listener] of listeners) socket.off(name, listener)
          socket.offAny(events.heard)
          if (auth !== undefined) socket.auth = ownAuth
          inUse.delete(socket)
          hangUp(socket)
        }
      }

      return {
        open({ url, auth }, events): Link {
          let socket: Socket | undefined
          let detach: (() => void) | undefined
          let closed = false
          const onAck: OnAck = (reply, requestId) => {
            events.heard()
            if (requestId || isActionLike(reply)) channel.message(reply, requestId)
          }
          const oneWay = (reply: unknown): void => onAck(reply)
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
            send: (packet) => !!socket && emit(socket, packet, onAck, oneWay),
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
