import type { Failure } from '../../protocol/failure'
import type { Cursor } from '../backplanes/types'
import type { Outbox } from '../connections/outbox'
import type { Host } from '../host'
import { sleep } from '../timers'
import { Member } from './member'
import { Message, wireName } from './messages'

/** The connection that a downstream feeds. */
export interface Reader {
  readonly host: Host
  readonly outbox: Outbox
  readonly isOpen: boolean
  deliver(message: Message): void
  /** The member's next message is the one after its cursor. With `gap`, some were lost on the way. */
  announce(member: Member, gap?: Failure): void
  notice(text: string): void
  crash(error: unknown): void
}

const TRIMMED = { code: 'trimmed', message: 'More was missed than the server keeps' }
const HISTORY_LOST = { code: 'history-lost', message: 'The server no longer has this history' }

/** The streams that one connection is in, and the replay of what it missed. */
export class Downstream {
  readonly reader: Reader
  readonly members = new Map<string, Member>()
  direct: Member | undefined
  #isReplaying = false
  #waiting: { head: Cursor; task: () => void }[] | undefined

  constructor(reader: Reader) {
    this.reader = reader
  }

  /** Subscribes, and then calls `onEntered` unless the member has left. Nothing flows until `release`. */
  enter(stream: string, chosen: boolean, onEntered?: (member: Member) => void): Member {
    const member = new Member(this, stream, chosen)
    this.members.set(stream, member)
    if (member.isDirect) this.direct = member
    member.entering = this.reader.host.hub
      .listen(stream, member)
      .then(({ epoch, offset }) => {
        const { early = [] } = member
        member.epoch = epoch
        member.offset = offset
        member.entering = member.early = undefined
        if (this.members.get(stream) !== member) return
        onEntered?.(member)
        for (const message of early) member.take(message)
      })
      .catch((error) => this.reader.crash(error))
    return member
  }

  /** Lets messages flow, from where the member entered or from an earlier place. */
  release(member: Member, from: Cursor = member): void {
    const isLost = from.epoch !== member.epoch
    if (!isLost && from.offset !== member.offset) {
      member.offset = from.offset
      member.isBehind = true
    }
    member.isFlowing = true
    this.reader.announce(member, isLost ? HISTORY_LOST : undefined)
    if (member.isBehind) this.catchUp()
  }

  /** Moves a member past messages that it will never get. */
  skip(member: Member, { epoch, offset }: Cursor, gap = HISTORY_LOST): void {
    member.epoch = epoch
    member.offset = offset
    this.reader.announce(member, gap)
    this.#runWaiting()
  }

  leave(stream: string, discard?: boolean): boolean {
    const member = this.members.get(stream)
    if (!member) return false
    member.isFlowing = false
    this.members.delete(stream)
    this.reader.host.hub.unlisten(stream, member, discard)
    return true
  }

  pass(member: Member, message: Message): void {
    this.reader.deliver(message)
    if (this.#waiting && member === this.direct) this.#runWaiting()
  }

  /** Runs a task once the direct line has been passed on up to `head`. */
  afterDirect(head: Cursor | undefined, task: () => void): void {
    if (head && this.#isAhead(head)) (this.#waiting ??= []).push({ head, task })
    else task()
  }

  get hasWaiting(): boolean {
    return !!this.#waiting
  }

  catchUp(): void {
    if (this.#isReplaying) return
    this.#isReplaying = true
    this.#replay().catch((error) => this.reader.crash(error))
  }

  #isAhead({ epoch, offset }: Cursor): boolean {
    const { direct } = this
    return !!direct?.isFlowing && direct.epoch === epoch && direct.offset < offset
  }

  #runWaiting(): void {
    const waiting = this.#waiting ?? []
    this.#waiting = undefined
    for (const { head, task } of waiting) this.afterDirect(head, task)
  }

  /** A page at a time from each stream in turn, and no faster than the socket takes them. */
  async #replay(): Promise<void> {
    const { reader } = this
    const pageBytes = Math.min(2 ** 19, reader.host.limits.maxBuffered / 4)
    const isDue = (member: Member): boolean => member.isBehind && member.isFlowing
    for (let due; reader.isOpen && (due = [...this.members.values()].filter(isDue)).length > 0;) {
      for (const member of due) {
        for (let wait = 1; reader.isOpen && reader.outbox.backlog > pageBytes; wait *= 2) {
          await sleep(Math.min(wait, 100))
        }
        if (reader.isOpen && isDue(member)) await this.#replayPage(member, pageBytes)
      }
    }
    this.#isReplaying = false
  }

  async #replayPage(member: Member, bytes: number): Promise<void> {
    const { stream, epoch, offset } = member
    // Before the read, so that a live message which is turned away meanwhile brings another round.
    member.isBehind = false
    const { head, messages } = await this.reader.host.hub.node.read(
      stream,
      { epoch, offset },
      bytes,
    )
    if (!member.isFlowing) return
    if (messages) {
      const name = wireName(stream)
      messages.forEach((stored, n) => member.take(new Message(name, epoch, offset + n + 1, stored)))
    } else if (member.offset === offset) {
      this.skip(member, head, head.epoch === epoch && head.offset > offset ? TRIMMED : HISTORY_LOST)
    }
    member.reach(head)
  }
}
