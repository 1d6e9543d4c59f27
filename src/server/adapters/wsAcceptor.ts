import type { IncomingMessage } from 'node:http'
import type { Duplex } from 'node:stream'
import type { WebSocket } from 'ws'
import { BAD_FRAME, TOO_LARGE } from '../../protocol/closeCodes'
import { tooLarge } from '../connections/line'
import type { Link, Peer } from '../connections/link'
import type { Core } from '../core'
import { toFrames } from './wsFrames'
import { FramingLink, SendingLink, type WsSettings } from './wsLink'

/**
 * Returns the function that hands a WebSocket to the core, with its `socket` if this server made the
 * upgrade. All of them share one set of listeners.
 */
export function wsAcceptor(
  core: Core,
  peers: Map<WebSocket, Peer>,
): (ws: WebSocket, request: IncomingMessage, socket?: Duplex) => void {
  const { limits } = core.node
  // A line of 8 kB/s passes this much in a quarter of `idleTimeout`.
  const stride = Math.min(Math.max(2 * limits.idleTimeout, 1024), 65_535)
  const settings: WsSettings = { stride, toFrames: (messages) => toFrames(messages, stride) }

  function onMessage(this: WebSocket, data: Buffer, isBinary: boolean): void {
    // Only a WebSocket that something else opened can have let this through.
    if (data.length > limits.maxPayload) peers.get(this)?.violated(TOO_LARGE, tooLarge(limits))
    else peers.get(this)?.receive(data.toString(), isBinary)
  }
  function onPing(this: WebSocket): void {
    peers.get(this)?.pinged()
  }
  function onPong(this: WebSocket, data: Buffer): void {
    peers.get(this)?.heard(data.length > 0 ? Number(data.toString()) : undefined)
  }
  // By now ws has sent a close frame of its own, with the code that fits.
  function onError(this: WebSocket, { code, message }: Error & { code?: string }): void {
    if (code !== 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH') peers.get(this)?.violated(BAD_FRAME, message)
    else peers.get(this)?.violated(TOO_LARGE, tooLarge(limits))
  }
  function onClose(this: WebSocket, code: number): void {
    peers.get(this)?.closed(code)
    peers.delete(this)
  }

  return (ws, request, socket) => {
    if (ws.readyState === ws.CLOSED) return
    ws.binaryType = 'nodebuffer'
    ws.on('message', onMessage).on('ping', onPing).on('pong', onPong)
    ws.on('error', onError).on('close', onClose)
    const link: Link =
      socket && !ws.extensions
        ? new FramingLink(ws, socket, settings)
        : new SendingLink(ws, socket ?? request.socket, settings)
    peers.set(ws, core.accept(link, request, ws.protocol))
  }
}
