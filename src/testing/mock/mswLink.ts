import type { WebSocketData } from 'msw'
import { toBytes } from '../../listeners/socket/incoming/decode'
import { ABNORMAL } from '../../protocol/closeCodes'
import type { Link } from '../../server/connections/link'
import type { MswConnection } from './mswHandler'

type MswClient = MswConnection['client']
type Data = string | Blob | ArrayBuffer | ArrayBufferView

const asTheyAre = (messages: string[]): string[] => messages

/** A copy, since whoever sent the bytes may write to them again. */
export const copyBytes = (data: ArrayBufferLike | ArrayBufferView): Uint8Array<ArrayBuffer> =>
  toBytes(data).slice()

/** A WebSocket that msw has intercepted, as the server's core sees a socket. */
export class MswLink implements Link<Data[]> {
  readonly encode = asTheyAre
  readonly buffered = 0
  /** Resolves when the client has had its close event. */
  readonly closed: Promise<void>
  readonly #client: MswClient
  #writing = 0

  constructor(client: MswClient) {
    this.#client = client
    this.closed = new Promise((resolve) => client.addEventListener('close', () => resolve()))
  }

  write(messages: Data[]): void {
    for (const message of messages) this.#client.send(this.#asReceived(message))
    this.#writing++
    queueMicrotask(() => this.#writing--)
  }

  close(code: number, reason: string): void {
    // msw delivers in a microtask, and discards what has not been delivered when the close begins.
    if (this.#writing > 0) queueMicrotask(() => this.#client.close(code, reason))
    else this.#client.close(code, reason)
  }

  terminate(): void {
    this.#client.close(ABNORMAL)
  }

  /** msw hands over the very object, where a real WebSocket follows its `binaryType`. */
  #asReceived(data: Data): WebSocketData {
    if (typeof data === 'string' || 'arrayBuffer' in data) return data
    const { buffer } = copyBytes(data)
    const { socket } = this.#client as { socket?: WebSocket }
    return socket?.binaryType === 'blob' ? new Blob([buffer]) : buffer
  }
}
