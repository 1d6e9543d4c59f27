import { isRecord } from '../protocol/actions'
import { messageOf } from '../protocol/failure'
import { BACKED_UP } from '../protocol/limits'
import { RETRY_EVENT } from '../protocol/retryEvent'
import type { Packet } from './types'

// Everything that leans on the inside of socket.io-client is here.

/** As much of a socket.io-client 4 `Socket` as the transport uses. */
export interface SocketIoLike {
  connected: boolean
  readonly active: boolean
  readonly id?: string | undefined
  auth: unknown
  sendBuffer: unknown[]
  readonly io: { reconnection(enabled: boolean): unknown; _readyState?: string }
  connect(): unknown
  disconnect(): unknown
}

export type Listener = (...args: never[]) => void

/** The typed-event methods, whose signatures differ from app to app, and some private fields. */
export interface Socket extends SocketIoLike {
  on(event: string, listener: Listener): void
  off(event: string, listener: Listener): void
  onAny(listener: Listener): void
  offAny(listener: Listener): void
  emit(...args: unknown[]): void
  _opts?: { retries?: number; ackTimeout?: number }
  _pid?: string
  _lastOffset?: string
  receiveBuffer?: unknown[][]
  acks?: Record<number, unknown>
  ids?: number
}

interface Engine {
  readonly upgrading?: boolean
  readonly transport: { onClose(): void; ws?: { bufferedAmount?: number } }
  readonly writeBuffer: { data?: { length?: number; byteLength?: number; size?: number } }[]
  on(event: string, listener: Listener): void
  off(event: string, listener: Listener): void
  close(): void
}

interface Manager {
  engine?: Engine
  nsps?: Record<string, SocketIoLike>
}

/** How many one-way actions may wait for an acknowledgement that their server never sends. */
const MAX_OPEN_ACKS = 10_000

/** Switches off everything by which Socket.IO would reconnect, resend or time out by itself. */
export function tame(socket: SocketIoLike): Socket {
  socket.io.reconnection(false)
  Object.assign((socket as Socket)._opts ?? {}, { retries: 0, ackTimeout: undefined })
  return socket as Socket
}

function closeIfPaused(this: Engine): void {
  if (this.upgrading) this.transport.onClose()
}

/**
 * Engine.IO pauses its polling to upgrade. If the WebSocket fails just then it never resumes, and
 * seems connected until its ping timeout while nothing passes. This makes that a lost connection.
 */
export function watchUpgrade(socket: Socket): void {
  const { engine } = socket.io as Manager
  // Another namespace may have kept this engine since the last attempt.
  engine?.off('upgradeError', closeIfPaused)
  engine?.on('upgradeError', closeIfPaused)
}

/** Asks the server's connection state recovery for what `previous` has missed, or for nothing. */
export function recover(socket: Socket, previous?: Socket): void {
  socket._pid = previous?._pid
  socket._lastOffset = previous?._lastOffset
}

/** Engine.IO says only "websocket error" or "xhr poll error", and keeps the cause beside it. */
export function describeError(error: Error & { description?: unknown; context?: unknown }): string {
  const { message, description, context } = error
  const cause = isRecord(description)
    ? (description.error ?? description.cause)
    : isRecord(context) && context.statusText
  return isRecord(cause) ? `${message}: ${messageOf(cause)}` : message
}

/** How `rtk-reflex/server` ends a connection. */
export interface ServerClose {
  code?: number
  reason: string
}

/** Why the server ended the handshake, if it said. Until a socket connects, its events only wait. */
export const handshakeClose = (socket: Socket): ServerClose | undefined =>
  socket.receiveBuffer?.find(([name]) => name === RETRY_EVENT)?.[1] as ServerClose | undefined

function isBackedUp(socket: Socket): boolean {
  const { engine } = socket.io as Manager
  let bytes = engine?.transport.ws?.bufferedAmount ?? 0
  for (const { data } of engine?.writeBuffer ?? []) {
    if (bytes > BACKED_UP) break
    bytes += data?.byteLength ?? data?.size ?? data?.length ?? 0
  }
  return bytes > BACKED_UP
}

export type OnAck = (args: unknown[], requestId?: number) => void

export function emit(
  socket: Socket,
  { data, requestId, volatile }: Packet,
  onAck: OnAck,
  oneWay: Listener,
): boolean {
  if (!socket.connected) return false
  if (volatile && isBackedUp(socket)) return true
  socket.emit(
    ...(data as unknown[]),
    requestId ? (...args: unknown[]) => onAck(args, requestId) : oneWay,
  )
  const stale = (socket.ids ?? 0) - MAX_OPEN_ACKS
  if (socket.acks?.[stale] === oneWay) delete socket.acks[stale]
  // A socket that has just noticed a missed ping buffers the packet for its next connection.
  return socket.sendBuffer.splice(0).length === 0
}

export function hangUp(socket: Socket, abrupt: boolean): void {
  const { engine, nsps = {} } = socket.io as Manager
  const isShared = Object.values(nsps).some((each) => each !== socket && each.active)
  // After a DISCONNECT packet a server recovers nothing, and skips the events that came with it. A
  // closing engine still writes what it holds, and takes no such packet.
  if (!isShared && (abrupt || Object.keys(socket.acks ?? {}).length)) engine?.close()
  socket.disconnect()
  // Recovered events wait here for the handshake to end, and the next one may be another user's.
  socket.receiveBuffer = []
}
