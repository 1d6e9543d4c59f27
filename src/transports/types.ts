import type { UnknownAction } from '@reduxjs/toolkit'
import type { Failure } from '../protocol/failure'
import type { AnnouncedLimits } from '../protocol/limits'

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
  /** It is `transient`, and a link that is backed up drops it without a word. */
  volatile?: boolean
  /** A link has taken it, so the server may have it. */
  sent?: boolean
  /** Set by a `reliable` link: stops a request, in place of `CANCEL_REQUEST`. */
  cancel?: () => void
}

/** Where one attempt connects, after `prepare`. */
export interface Target {
  url: string
  protocols?: string | string[]
  auth?: unknown
  /** The shortest silence, in ms, for which the attempt would give the link up. */
  patience?: number
}

/** What a transport tells its connection. */
export interface ChannelEvents {
  /** Text or bytes off the wire, still to be decoded. */
  data: (data: unknown) => void
  /** A decoded message, and if the transport knows, the request that it answers or its room. */
  message: (message: unknown, requestId?: number, room?: string) => void
  /** Actions that the transport made itself, which `toAction` does not see. */
  translate: (toActions: () => unknown) => void
  /** `reply` is the server's answer, where it was the server that refused. */
  failed: (packet: Packet, failure: Failure & { reply?: UnknownAction }) => void
  /** How many packets the link has taken and is holding back, because the server is behind. */
  backlog?: (count: number) => void
  /** A message from the server's half of an extension. Without `data`, the server has no such half. */
  extension?: (name: string, data: unknown) => void
  /** Packets that a link took but never wrote. They go back to the front of the queue. */
  returned: (packets: Packet[]) => void
  identified: (clientId: string) => void
  rooms: (rooms: string[]) => void
  /** Without a failure, the server has taken the client out of a room that it had asked for. */
  joinRefused: (room: string, failure?: Failure) => void
  /** `left` names those of the `rooms` that the client is no longer in, if there are any. */
  reset: (loss: Failure & { rooms: string[]; direct: boolean; left?: string[] }) => void
}

/** What a transport tells the attempt that opened a link. Never before `open` has returned. */
export interface LinkEvents {
  /** Comes before `opened`, or not at all. A `session.start` made in it saves a round trip. */
  greeting?: () => void
  /** That early start was over the server's limits. A new link, opened at once, will wait for them. */
  again?: () => void
  opened: () => void
  /** Anything arrived, so the line is alive. */
  heard: () => void
  /** `refused` means that retrying will not help. */
  closed: (close: Close, refused?: boolean) => void
}

/** What an `ExtensionLink` is made from. */
export interface FrameLink {
  readonly limits: AnnouncedLimits
  push: (outgoing: { frame: string }) => void
  /** Whether what is sent now would have to wait. */
  isBackedUp: () => boolean
}

/** How the client's half of an extension reaches the server's, for as long as one link lasts. */
export interface ExtensionLink extends Omit<FrameLink, 'push'> {
  /** Sends JSON behind all that the link has taken. It is never resent. `false` if it is too large. */
  send: (name: string, json: string) => boolean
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
    /** Set once the server has said that it can serve extensions. */
    extensions?: FrameLink
  }
}

/** What one connection id keeps from link to link. */
export interface Channel {
  /** Throws if the target can never work. */
  open(target: Target, events: LinkEvents): Link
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
