import type { Duplex } from 'node:stream'
import type { WebSocket } from 'ws'
import type { Link } from '../connections/link'

/** What all the links of one server share. */
export interface WsSettings {
  /** The bytes between pings. Only their answers show that a slow reader is still reading. */
  readonly stride: number
  readonly toFrames: (messages: string[]) => Buffer
}

type Socket = Duplex & { bytesRead?: number }

abstract class WsLink {
  protected readonly ws: WebSocket
  protected readonly socket: Socket | undefined
  protected readonly settings: WsSettings
  #unpinged = 0

  constructor(ws: WebSocket, socket: Socket | undefined, settings: WsSettings) {
    this.ws = ws
    this.socket = socket
    this.settings = settings
  }

  get received(): number | undefined {
    return this.socket?.bytesRead
  }

  ping(position?: number): void {
    this.#unpinged = 0
    if (this.ws.readyState === this.ws.OPEN) this.ws.ping(position?.toString())
  }

  close(code: number, reason: string): void {
    this.ws.close(code, reason)
  }

  terminate(): void {
    this.ws.terminate()
  }

  protected wrote(bytes: number): void {
    if ((this.#unpinged += bytes) >= this.settings.stride) this.ping()
  }
}

/** Writes ready-made frames to the socket. That is safe only while ws queues nothing of its own. */
export class FramingLink extends WsLink implements Link<Buffer> {
  get encode(): WsSettings['toFrames'] {
    return this.settings.toFrames
  }

  get buffered(): number {
    return this.socket!.writableLength
  }

  write(frames: Buffer): void {
    if (this.ws.readyState !== this.ws.OPEN) return
    this.socket!.write(frames)
    this.wrote(frames.length)
  }
}

const toBuffers = (messages: string[]): Buffer[] => messages.map((text) => Buffer.from(text))

/** Sends through ws, for a WebSocket that is compressed, or that something else opened. */
export class SendingLink extends WsLink implements Link<Buffer[]> {
  readonly encode = toBuffers

  get buffered(): number {
    return this.ws.bufferedAmount
  }

  write(messages: Buffer[]): void {
    const { stride } = this.settings
    if (this.ws.readyState !== this.ws.OPEN) return
    this.socket?.cork()
    for (const message of messages) {
      for (let from = 0; from < message.length; from += stride) {
        const fragment = message.subarray(from, from + stride)
        this.ws.send(fragment, { binary: false, fin: from + stride >= message.length })
        this.wrote(fragment.length)
      }
    }
    this.socket?.uncork()
  }
}
