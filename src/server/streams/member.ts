import { EVERYONE, ROOM } from '../../protocol/frames'
import type { Cursor } from '../backplanes/types'
import type { Downstream } from './downstream'
import type { Listener } from './hub'
import type { Message } from './messages'

/** One connection's place in one stream. Only the very next message ever passes, live or replayed. */
export class Member implements Listener, Cursor {
  readonly stream: string
  /** Whether the server put the client here, so that it stays without asking again. */
  chosen: boolean
  /** Until it flows, this is the head at entry. After that, the last message passed on. */
  epoch = ''
  offset = 0
  /** Where the session first came in, which may be on an earlier connection. */
  entry: Cursor | undefined
  isFlowing = false
  isBehind = false
  /** Settles when the subscription is in place. */
  entering: Promise<void> | undefined
  /** What arrived while entering, which history may be too short to give back. */
  early: Message[] | undefined
  readonly #downstream: Downstream

  constructor(downstream: Downstream, stream: string, chosen: boolean) {
    this.#downstream = downstream
    this.stream = stream
    this.chosen = chosen
  }

  get isRoom(): boolean {
    return this.stream[0] === ROOM
  }

  get isDirect(): boolean {
    return !this.isRoom && this.stream !== EVERYONE
  }

  take(message: Message): void {
    if (this.isFlowing && message.offset === this.offset + 1 && message.epoch === this.epoch) {
      this.offset++
      this.#downstream.pass(this, message)
    } else if (message.disconnect !== undefined && !this.isFlowing && !this.entering) {
      // A client that is still setting up is not allowed to finish.
      this.#downstream.pass(this, message)
    } else if (this.entering) (this.early ??= []).push(message)
    else this.reach(message)
  }

  reach({ epoch, offset }: Cursor): void {
    if (epoch === this.epoch && offset <= this.offset) return
    this.isBehind = true
    if (this.isFlowing) this.#downstream.catchUp()
  }

  notice(text: string): void {
    if (this.isDirect) this.#downstream.reader.notice(text)
  }
}
