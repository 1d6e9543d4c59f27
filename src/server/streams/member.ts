import { EVERYONE, ROOM } from '../../protocol/frames'
import type { Cursor } from '../backplanes/types'
import type { Listener } from './hub'
import type { Message } from './messages'
import type { Volatile } from './volatile'

/**
 * How long a client stays in a stream: while it goes on asking, for this connection because
 * `onConnect` chose so, or for the whole session.
 */
export type Stay = 'asked' | 'connection' | 'session'

export interface MemberEvents {
  pass(member: Member, message: Message): void
  offer(volatile: Volatile): void
  /** A member that flows has missed something. */
  catchUp(): void
  notice(text: string): void
}

/** One connection's place in one stream. Only the very next message ever passes, live or replayed. */
export class Member implements Listener, Cursor {
  readonly stream: string
  stay: Stay
  /** Until it flows, this is the head at entry. After that, the last message passed on. */
  epoch = ''
  offset = 0
  /** Where the session first came in, which may be on an earlier connection. Set when it first flows. */
  entry: Cursor | undefined
  isFlowing = false
  isBehind = false
  /** Settles when the subscription is in place. */
  entering: Promise<void> | undefined
  /** What arrived while entering, which history may be too short to give back. */
  early: Message[] | undefined
  readonly #feed: MemberEvents

  constructor(feed: MemberEvents, stream: string, stay: Stay) {
    this.#feed = feed
    this.stream = stream
    this.stay = stay
  }

  get isRoom(): boolean {
    return this.stream[0] === ROOM
  }

  get isDirect(): boolean {
    return !this.isRoom && this.stream !== EVERYONE
  }

  /** Lengthens its stay. False if it was that long already. */
  prolong(stay: Stay): boolean {
    if (stay === this.stay || stay === 'asked' || this.stay === 'session') return false
    this.stay = stay
    return true
  }

  take(message: Message): void {
    if (this.isFlowing && message.offset === this.offset + 1 && message.epoch === this.epoch) {
      this.offset++
      this.#feed.pass(this, message)
    } else if (message.disconnect !== undefined && !this.isFlowing && !this.entering) {
      // A client that is still setting up is not allowed to finish.
      this.#feed.pass(this, message)
    } else if (this.entering) (this.early ??= []).push(message)
    else this.reach(message)
  }

  reach({ epoch, offset }: Cursor): void {
    if (epoch === this.epoch && offset <= this.offset) return
    this.isBehind = true
    if (this.isFlowing) this.#feed.catchUp()
  }

  offer(volatile: Volatile): void {
    if (this.isFlowing) this.#feed.offer(volatile)
  }

  notice(text: string): void {
    if (this.isDirect) this.#feed.notice(text)
  }
}
