import type { IncomingMessage } from 'node:http'
import type { Duplex } from 'node:stream'
import type { WebSocket } from 'ws'
import { BAD_FRAME, TOO_LARGE } from '../../protocol/closeCodes'
import type { Link, Peer } from '../connections/link'
import type { Core } from '../core'

const FINAL_TEXT_FRAME = 0x81
const headerSize = (length: number): number => (length < 126 ? 2 : length < 65_536 ? 4 : 10)

/**
 * Texts as WebSocket frames (RFC 6455, section 5.2) in one buffer. A server's frames are not masked, so
 * the same bytes suit every client, where `ws.send` would build and write a header for each.
 */
function toFrames(messages: string[]): Buffer {
  const lengths = messages.map((message) => Buffer.byteLength(message))
  const buffer = Buffer.allocUnsafe(lengths.reduce((sum, n) => sum + headerSize(n) + n, 0))
  let at = 0
  messages.forEach((message, index) => {
    const length = lengths[index]!
    const header = headerSize(length)
    buffer[at] = FINAL_TEXT_FRAME
    buffer[at + 1] = header === 2 ? length : header === 4 ? 126 : 127
    if (header === 4) buffer.writeUInt16BE(length, at + 2)
    if (header === 10) buffer.writeBigUInt64BE(BigInt(length), at + 2)
    at += header + buffer.write(message, at + header)
  })
  return buffer
}

class WsLink implements Link<Buffer> {
  readonly encode = toFrames
  readonly #ws: WebSocket
  readonly #socket: Duplex

  constructor(ws: WebSocket, socket: Duplex) {
    this.#ws = ws
    this.#socket = socket
  }

  get buffered(): number {
    return this.#socket.writableLength
  }

  write(frames: Buffer): void {
    // Without compression, ws writes its own frames whole and at once, so these cannot split one.
    if (this.#ws.readyState === this.#ws.OPEN) this.#socket.write(frames)
  }

  ping(): void {
    this.#ws.ping()
  }

  close(code: number, reason: string): void {
    this.#ws.close(code, reason)
  }

  terminate(): void {
    this.#ws.terminate()
  }
}

/** Returns the function that hands a socket to the core. All sockets share one set of listeners. */
export function wsAcceptor(
  core: Core,
  peers: Map<WebSocket, Peer>,
): (ws: WebSocket, socket: Duplex, request: IncomingMessage) => void {
  function onMessage(this: WebSocket, data: Buffer, isBinary: boolean): void {
    peers.get(this)?.receive(data.toString(), isBinary)
  }
  function onPing(this: WebSocket): void {
    peers.get(this)?.heard(true)
  }
  function onPong(this: WebSocket): void {
    peers.get(this)?.heard()
  }
  // By now ws has sent a close frame of its own, with the code that fits.
  function onError(this: WebSocket, { code, message }: Error & { code?: string }): void {
    if (code !== 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH') peers.get(this)?.violated(BAD_FRAME, message)
    else peers.get(this)?.violated(TOO_LARGE, tooLarge(core))
  }
  function onClose(this: WebSocket): void {
    peers.get(this)?.closed()
    peers.delete(this)
  }

  return (ws, socket, request) => {
    ws.on('message', onMessage).on('ping', onPing).on('pong', onPong)
    ws.on('error', onError).on('close', onClose)
    peers.set(ws, core.accept(new WsLink(ws, socket), request, ws.protocol))
  }
}

export const tooLarge = ({ host }: Core): string =>
  `A message is over ${host.limits.maxPayload} bytes (maxPayload)`
