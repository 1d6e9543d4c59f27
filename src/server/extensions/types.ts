import type { Client } from '../types'

// The one seam through which a server is extended. The core knows an extension only by these types.
//
// An extension has a half on the server and a half on a `reliable()` client, under one name. They
// exchange JSON while the connection is ready. Their messages keep their order, but are outside the
// session: none is stored or resent, so each half starts afresh on each connection.

export interface Extension {
  /** Called at a connection's first message under the extension's name. */
  attach(visitor: Visitor): Attachment
  /**
   * A returning client is being turned away for good, so its session's rooms need not wait for it.
   * Its last link may have been on another node. It is told once this has settled.
   */
  refused?(clientId: string, rooms: string[]): Promise<unknown>
  /** The server is closing. It waits for this after its clients have gone, up to its `timeout`. */
  close?(): Promise<void> | void
}

/** A connection, as an extension sees it. */
export interface Visitor {
  /** The client's id, which it keeps from connection to connection. */
  readonly id: string
  /** Shows the present user, and goes on showing that one if the user changes. */
  readonly client: Client
  /** A text that is the same for the same user, and empty for a guest. It is not for clients to see. */
  readonly identity: string
  /** Whether the client has been let into a room. */
  isIn(room: string): boolean
  /** Sends JSON in order, no faster than the link takes it. Nothing is sent once it has detached. */
  send(json: string): void
  /** Sends JSON only if that holds nothing up. Offering one text to many clients encodes it once. */
  offer(json: string): boolean
  /** Roughly the bytes that wait for the link. Stop sending well before `limits.maxBuffered`. */
  readonly backlog: number
  /** Counts memory that is held for this client, or with a negative weight gives it back. */
  charge(weight: number): void
}

export interface Departure {
  /** The close code. A page that closes sends 1001, and a link that drops gives 1006. */
  code: number
  /** Whether the session has ended too, so that the client cannot be back under this id. */
  isOver: boolean
}

/** An extension's part in one connection. An error that any of these throws closes the connection. */
export interface Attachment {
  /**
   * Takes a message as soon as it arrives, so it may overtake the client's actions and joins. Until a
   * promise that this returns has settled, the message counts towards `maxBuffered` and `maxMemory`,
   * and a closing server waits.
   */
  receive(data: unknown): Promise<unknown> | void
  /** The client has entered a room, or left it. */
  moved?(room: string, isIn: boolean): void
  /** The connection has another user, or none. A guest who logs in counts too. */
  userChanged?(): void
  /** The link has gone. Nothing is called after this. */
  detach(departure: Departure): void
}
