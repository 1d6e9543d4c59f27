import type { UnknownAction } from '@reduxjs/toolkit'
import type { Failure } from '../protocol/failure'

// A transport moves messages. Queueing, retrying and dispatching are the socket listener's.

/** Turns messages into WebSocket frames and back. */
export interface Codec {
  encode(message: unknown): string | ArrayBufferLike | ArrayBufferView
  /** Gets text frames as a string and binary ones as a `Uint8Array`. Throws if it cannot read one. */
  // The second form admits a decoder that is typed for bytes alone, such as MessagePack's.
  decode: ((data: string | Uint8Array) => unknown) | CallableFunction
}

/** Why a connection ended. `code` is a WebSocket close code, or a word when there is none. */
export type Close = Failure<number | string>

/** One outgoing message. */
export interface Packet {
  /** What `Transport.encode` made of it. */
  data: unknown
  /** What `sendFailed` shows. Absent where the message may hold credentials. */
  action?: UnknownAction
  requestId?: number
  /** It belongs to the link that it is written to, and is never stored or resent. */
  transient?: boolean
  /** A link has taken it, so the server may have it. */
  sent?: boolean
}

/** Where one attempt connects, after `prepare`. */
export interface Target {
  url: string
  protocols?: string | string[]
  auth?: unknown
}

/** What a transport tells its connection. */
export interface ChannelEvents {
  /** Text or bytes off the wire, still to be decoded. */
  data: (data: unknown) => void
  /** A decoded message, and the request that it answers if the transport knows. */
  message: (message: unknown, requestId?: number) => void
  /** Actions that the transport made itself, which `toAction` does not see. */
  translate: (toActions: () => unknown) => void
  failed: (packet: Packet, failure: Failure) => void
  /** Packets that a link took but never wrote. They go back to the front of the queue. */
  returned: (packets: Packet[]) => void
  identified: (clientId: string) => void
  rooms: (rooms: string[]) => void
  /** Without a failure, the server has taken the client out of a room that it had asked for. */
  joinRefused: (room: string, failure?: Failure) => void
  reset: (loss: Failure & { rooms: string[]; direct: boolean }) => void
}

/** What a transport tells the attempt that opened a link. Never before `open` has returned. */
export interface LinkEvents {
  opened: () => void
  /** Anything arrived, so the line is alive. */
  heard: () => void
  /** `refused` means that retrying will not help. */
  closed: (close: Close, refused?: boolean) => void
}

/** One physical connection. */
export interface Link {
  /** Returns `false` if the link is going down and did not take the packet. */
  send: (packet: Packet) => boolean
  /** Ends the link and silences its events. `abrupt` does not wait for the other side. */
  close(abrupt: boolean): void
  /** What a link has beyond a plain wire, if its transport is `reliable`. */
  session?: {
    /** Resumes in these rooms, after the set-up. `ready` is called once packets can flow. */
    start(rooms: string[], ready: () => void): void
    join(room: string): void
    leave(room: string): void
    ping: () => void
  }
}

/** What one connection id keeps from link to link. */
export interface Channel {
  /** Throws if the target can never work. */
  open(target: Target, events: LinkEvents): Link
  /** Makes sure that a request is not sent again, in place of `CANCEL_REQUEST`. */
  cancel?(packet: Packet): void
  /** Gives up on unconfirmed packets, failing each. */
  abandon?(): void
  /** Drops everything that ties the next link to the earlier ones. */
  forget?(): void
}

/** How a socket reaches its server: `webSocket()`, `reliable()` or `socketIo()`. */
export interface Transport {
  /** Its links have a `session`, and it matches replies to requests itself. */
  readonly reliable?: boolean
  /** Throws if the message cannot travel. `action` is what the message was made from, if any. */
  encode(message: unknown, codec?: Codec, action?: UnknownAction): unknown
  channel(events: ChannelEvents): Channel
}
