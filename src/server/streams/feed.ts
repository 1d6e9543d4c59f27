import type { Failure } from '../../protocol/failure'
import type { Cursor } from '../backplanes/types'
import type { Account } from '../flow/account'
import type { Outbox } from '../flow/outbox'
import type { Hub } from './hub'
import { Member, type MemberEvents, type Stay } from './member'
import { Message, wireName } from './messages'
import type { Volatile } from './volatile'

/** How a feed's messages reach the client. */
export interface Reader {
  deliver(message: Message): void
  offer(volatile: Volatile): void
  /** The member's next message is the one after its cursor. With `gap`, some were lost on the way. */
  announce(member: Member, gap?: Failure): void
  /** The connection is no longer in this stream. */
  exited(stream: string): void
  notice(text: string): void
}

/** The connection that a feed belongs to. */
interface FeedOwner {
  readonly isOpen: boolean
  readonly outbox: Pick<Outbox, 'room' | 'hasRoom' | 'pageSize'>
  readonly account: Account
  crash(error: unknown): void
}

const TRIMMED = { code: 'trimmed', message: 'More was missed than the server keeps' }
const HISTORY_LOST = { code: 'history-lost', message: 'The server no longer has this history' }

/** What being in a room is taken to weigh, with its subscription and its place in the session. */
export const roomWeight = (stream: string): number => 768 + 4 * stream.length

/** The streams that one connection is in, and the replay of what it missed. */
export class Feed implements MemberEvents {
  readonly #hub: Hub
  readonly #owner: FeedOwner
  readonly #reader: Reader
  readonly #members = new Map<string, Member>()
  #direct: Member | undefined
  #rooms = 0
  #isReplaying = false
  #waiting: { head: Cursor; task: () => void }[] | undefined

  constructor(hub: Hub, owner: FeedOwner, reader: Reader) {
    this.#hub = hub
    this.#owner = owner
    this.#reader = reader
  }

  get members(): ReadonlyMap<string, Member> {
    return this.#members
  }

  /** The name of its direct line, once it is admitted. */
  get directStream(): string {
    return this.#direct!.stream
  }

  /** How many of its streams are rooms. */
  get rooms(): number {
    return this.#rooms
  }

  get hasWaiting(): boolean {
    return !!this.#waiting
  }

  /** Subscribes, and then calls `onEntered` unless the member has left. Nothing flows until `release`. */
  enter(stream: string, stay: Stay, onEntered?: (member: Member) => void): Promise<void> {
    const member = new Member(this, stream, stay)
    this.#members.set(stream, member)
    if (member.isDirect) this.#direct = member
    const entering = (member.entering = this.#hub
      .listen(stream, member)
      .then(({ epoch, offset }) => {
        const { early = [] } = member
        member.epoch = epoch
        member.offset = offset
        member.entering = member.early = undefined
        if (this.#members.get(stream) !== member) return
        onEntered?.(member)
        for (const message of early) member.take(message)
      })
      .catch((error) => this.#owner.crash(error)))
    if (member.isRoom) this.#count(stream, 1)
    return entering
  }

  /** Lets messages flow, from where the member entered or from an earlier place. */
  release(member: Member, entry?: Cursor, from: Cursor = member): void {
    const isLost = from.epoch !== member.epoch
    if (!isLost && from.offset !== member.offset) {
      member.offset = from.offset
      member.isBehind = true
    }
    member.entry = entry
    member.isFlowing = true
    this.#reader.announce(member, isLost ? HISTORY_LOST : undefined)
    if (member.isBehind) this.catchUp()
  }

  leave(stream: string, discard?: boolean): void {
    const member = this.#members.get(stream)
    if (!member) return
    member.isFlowing = false
    this.#members.delete(stream)
    this.#hub.unlisten(stream, member, discard)
    if (member.isRoom) this.#count(stream, -1)
    this.#reader.exited(stream)
  }

  /** The true end of the direct line, which may be ahead of what this node has heard. */
  directHead(): Promise<Cursor> {
    const { stream, epoch, offset } = this.#direct!
    return this.#members.has(stream)
      ? this.#hub.backplane.subscribe(stream)
      : Promise.resolve({ epoch, offset })
  }

  /** Moves the direct line up to `head`, so that nothing from before it is replayed. */
  skipDirect(head: Cursor): void {
    const direct = this.#direct!
    if (!direct.isFlowing) Object.assign(direct, head)
    else if (direct.isBehind && direct.offset < head.offset) this.#skip(direct, head, HISTORY_LOST)
  }

  /** Runs a task once the direct line has been passed on up to `head`, or the link has gone. */
  afterDirect(head: Cursor | undefined, task: () => void): void {
    if (head && this.#isAhead(head)) (this.#waiting ??= []).push({ head, task })
    else task()
  }

  /** Runs the tasks that need wait no longer. */
  runWaiting(): void {
    const waiting = this.#waiting ?? []
    this.#waiting = undefined
    for (const { head, task } of waiting) this.afterDirect(head, task)
  }

  pass(member: Member, message: Message): void {
    this.#reader.deliver(message)
    if (this.#waiting && member === this.#direct) this.runWaiting()
  }

  offer(volatile: Volatile): void {
    if (!this.#isReplaying) this.#reader.offer(volatile)
  }

  notice(text: string): void {
    this.#reader.notice(text)
  }

  catchUp(): void {
    if (this.#isReplaying) return
    this.#isReplaying = true
    this.#replay().catch((error) => this.#owner.crash(error))
  }

  #count(stream: string, change: 1 | -1): void {
    this.#rooms += change
    this.#owner.account.charge('kept', change * roomWeight(stream))
  }

  #isAhead({ epoch, offset }: Cursor): boolean {
    const direct = this.#direct
    if (!this.#owner.isOpen || !direct?.isFlowing) return false
    return direct.epoch === epoch && direct.offset < offset
  }

  /** Moves a member past messages that it will never get. */
  #skip(member: Member, { epoch, offset }: Cursor, gap: Failure): void {
    member.epoch = epoch
    member.offset = offset
    this.#reader.announce(member, gap)
    this.runWaiting()
  }

  /** A page at a time from each stream in turn, and no faster than the link takes them. */
  async #replay(): Promise<void> {
    const owner = this.#owner
    const isDue = (member: Member): boolean => member.isBehind && member.isFlowing
    for (let due; owner.isOpen && (due = [...this.#members.values()].filter(isDue)).length > 0;) {
      for (const member of due) {
        if (!owner.outbox.hasRoom) await owner.outbox.room()
        if (owner.isOpen && isDue(member)) await this.#replayPage(member)
      }
    }
    this.#isReplaying = false
  }

  async #replayPage(member: Member): Promise<void> {
    const { stream, epoch, offset } = member
    const { pageSize } = this.#owner.outbox
    // Before the read, so that a live message which is turned away meanwhile brings another round.
    member.isBehind = false
    const { head, messages } = await this.#hub.backplane.read(stream, { epoch, offset }, pageSize)
    if (!member.isFlowing) return
    if (messages) {
      const name = wireName(stream)
      messages.forEach((stored, n) => member.take(new Message(name, epoch, offset + n + 1, stored)))
    } else if (member.offset === offset) {
      const isTrimmed = head.epoch === epoch && head.offset > offset
      this.#skip(member, head, isTrimmed ? TRIMMED : HISTORY_LOST)
    }
    member.reach(head)
  }
}
