/**
 * What the nodes of one deployment share. A backplane knows one thing, the **stream**: a named log
 * of texts with a small **record** of fields beside it. Names, texts and fields are opaque, and may
 * hold any characters. The server builds everything else on that:
 *
 * - A room, the broadcasts to everyone and each client's direct line are streams.
 * - A session is the record of its client's direct line, so the two live and die together. It holds
 *   the owner, the rooms with their entry cursors, the sequence mark and the kept replies. It holds
 *   no token: the client id is the token's hash.
 * - Fencing is `updateRecord` with an expectation. A record also names the nodes that are running its
 *   handlers, and `isAlive` tells whether to wait for them or to run the handlers again.
 * - `disconnect` is a message on the direct line, so it reaches the client's node like any other.
 * - A volatile action is a notice. An extension's topics are streams that no client can name.
 */
export interface Backplane {
  /** Joins as a new node. It returns at once: calls made before it has connected wait. */
  open(options: NodeOptions): BackplaneNode
}

/** A place in a stream: just after message `offset`. The first message of an epoch is number 1. */
export interface Cursor {
  /** Random, and new each time that the stream is created. */
  epoch: string
  offset: number
}

/**
 * What to keep. All are finite integers. A stream may keep somewhat more history than this, and
 * keeps its newest message whatever `maxCount` and `maxBytes` say.
 */
export interface Retention {
  /** How long a stream and its record outlive the last subscription or the last subscribed node, in ms. */
  ttl: number
  /** How long a message is of use, in ms. It is never less than `ttl`. */
  maxAge: number
  /** Messages in one stream. */
  maxCount: number
  /** UTF-8 bytes of messages in one stream. */
  maxBytes: number
}

/** The callbacks never throw, and may be called at any time, also from within a call on a node. */
export interface NodeOptions {
  retention: Retention
  /**
   * The bytes of this process's memory that the backplane may keep things in. Past that it forgets
   * what it must, whatever `retention` says, and calls `onFull`.
   */
  memory?: { max: number; onFull(): void }
  /**
   * New messages of a subscribed stream, in order. They follow `after`, so the first has the offset
   * `after.offset + 1`. Repeats and jumps are allowed, since the server drops the first and fills the
   * second with `read`, but silence is not: when a subscribed stream has moved on, or was lost and
   * has been created again, this must be called, if only with its head and no messages. It is
   * also called in that way whenever the stream's notices may have been missed.
   */
  onMessages(stream: string, after: Cursor, messages: readonly string[]): void
  /** A `notify` for a subscribed stream. */
  onNotice(stream: string, notice: string): void
  /** A fault, such as the cause of an outage. The error must hold no credentials. */
  onError(error: unknown): void
}

export interface Page {
  /** Where the stream ends now. */
  head: Cursor
  /**
   * The messages that follow the cursor, or `undefined` if there is no telling what does: the epoch
   * differs, the next message was trimmed, or the cursor is past the head.
   */
  messages: string[] | undefined
}

/** Fields by name. `null` stands for an absent field. */
export type Fields = ReadonlyMap<string, string | null>

/**
 * One server's handle on the backplane. Three rules hold for all of its calls:
 *
 * 1. **Order.** Calls that name the same stream take effect in the order that they were made, without
 *    the caller awaiting any. The server relies on this to make many calls in one round trip, so send
 *    what one tick asks for as a batch. No call touches two streams.
 * 2. **Patience.** While the store is unreachable, `available` is false and calls wait, in order, until
 *    it is back. The server bounds what waits: it accepts no client, starts no handler, and caps what
 *    is published meanwhile. A call rejects only after `close`, or on a fault that waiting cannot cure.
 * 3. **Doubt.** A call whose answer was lost is made again. That is harmless for all but `publish`,
 *    which must still append once: give the messages that have no key one of your own.
 */
export interface BackplaneNode {
  /** Unique to this `open`, for ever. */
  readonly id: string
  /** False from a failure to reach the store until it answers again. True while first connecting. */
  readonly available: boolean

  /**
   * Creates the stream if there is none, keeps it alive however quiet it is, and reports every message
   * after the returned head to `onMessages`. It is called for each member that enters, to learn the
   * true head, and is not counted: one `unsubscribe` ends it.
   */
  subscribe(stream: string): Promise<Cursor>
  /** With `discard`, the stream and its record go now, and not after `ttl`. */
  unsubscribe(stream: string, discard?: boolean): void

  /**
   * Appends a message, and gives the head once it is stored. Publishing neither creates a stream nor
   * prolongs its life: nobody holds a cursor in a missing one, so the message is dropped and the
   * result is `undefined`.
   *
   * `key` is an action's identity and the index of this publish within its handler. When the stream has
   * seen the key, nothing is appended and the result is the head. A key is remembered for as long as
   * its message, and, where a node can die without the store, for at least `ttl`.
   */
  publish(
    stream: string,
    message: string,
    key?: string,
  ): Cursor | undefined | Promise<Cursor | undefined>
  /**
   * History of a subscribed stream: about `maxBytes` of it, and at least one message if any follows the
   * cursor. A stream that was lost is created again.
   */
  read(stream: string, after: Cursor, maxBytes: number): Promise<Page>

  /** Tells the nodes that subscribe to a stream, this one included. It is not stored, and may be lost. */
  notify(stream: string, notice: string): void

  /** A copy of the stream's record. It is empty if there is no such stream. */
  getRecord(stream: string): Promise<Map<string, string>>
  /**
   * In one step: if the stream exists and its record has every `expected` value, makes the `changes`
   * and gives true. There may be tens of thousands of changes.
   */
  updateRecord(stream: string, expected: Fields, changes: Fields): Promise<boolean>

  /**
   * Whether a node may still be running handlers. It turns false at that node's `close`, or within
   * seconds of its death. An outage of the store must not make the living look dead once it is over.
   * With `within`, there is no benefit of the doubt: the node must have shown life in that many ms.
   */
  isAlive(nodeId: string, within?: number): Promise<boolean>

  /** What the backplane holds in this process's memory, if that is where it keeps things. */
  stats?(): { sessions: number; streams: number; historyBytes: number }

  /** Ends all subscriptions, sends what it can without waiting for an outage to end, and lets go. */
  close(): Promise<void>
}
