import { DISCONNECTED, REPLACED, SESSION_LOST } from '../../protocol/closeCodes'
import { DIRECT } from '../../protocol/frames'
import { NOBODY } from '../access/identity'
import type { Connection } from '../connections/connection'
import type { Lease } from './lease'
import { encodeEntry, endAndTell, ENDED, FENCE, type Notice, OWNER, STREAM } from './record'
import { Rooms } from './rooms'
import { Sequence, type SequenceEvents } from './sequence'
import { RecordWriter, type WriterEvents } from './writer'

export const GONE = 'The session is gone, or belongs to another user'

/** A session as one connection has it, from `start`. It answers to the session's other connections. */
export class Session implements WriterEvents, SequenceEvents {
  readonly sequence: Sequence
  readonly rooms: Rooms
  readonly #connection: Connection
  readonly #lease: Lease
  readonly #writer: RecordWriter
  #isOver = false
  #hadUser = false
  #unstoredOwners = 0

  constructor(connection: Connection, lease: Lease, record: Map<string, string>) {
    this.#connection = connection
    this.#lease = lease
    this.#writer = new RecordWriter(lease, this)
    this.sequence = new Sequence(connection, lease, this.#writer, this, record)
    this.rooms = new Rooms(connection, lease, this.#writer)
  }

  get isSaving(): boolean {
    return this.#writer.isSaving
  }

  get isResumable(): boolean {
    return !this.#isOver
  }

  /** Until it is stored, the last user could resume the session, and be sent what the new one's actions send. */
  get isChangingOwner(): boolean {
    return this.#unstoredOwners > 0
  }

  /** Tells whether all changes so far were stored. It never rejects. */
  save(): Promise<boolean> {
    return this.#writer.save()
  }

  /** The client asks to enter a room or to leave it. */
  async move(stream: string, isIn: boolean): Promise<void> {
    if (this.#lease.isLost) return
    if (!isIn) return this.rooms.leave(stream)
    await this.rooms.ask(stream)
    // What follows may fetch a snapshot, and count on the room for everything after it.
    await this.save()
  }

  /** No numbered action can start just now, so a newer connection need not wait for this one. */
  pause(): void {
    if (this.#lease.releaseLock()) this.#writer.saveSoon()
  }

  sweep(elapsed: number): void {
    this.#lease.renew(elapsed)
  }

  linkEnded(): void {
    if (!this.#lease.isLost && this.sequence.hasInherited) this.#lease.tell('away')
  }

  userChanged(previous: string): void {
    const { user, feed, phase } = this.#connection
    this.#writer.set(OWNER, user.identity)
    this.#unstoredOwners++
    void this.save().then(() => this.#unstoredOwners--)
    if (previous === NOBODY) return
    this.#hadUser = true
    this.sequence.purge()
    this.rooms.forgetPast()
    if (phase === 'retired') return this.#endLater()
    // The direct line is entered anew, so that no cursor reaches back to the last user's messages.
    const entry = feed.directHead().then((head) => {
      feed.skipDirect(head)
      return encodeEntry(head, true)
    })
    this.#writer.setLater(STREAM + DIRECT, entry)
  }

  /** Ends the session for good. */
  async end(): Promise<void> {
    await endAndTell(this.#connection.node.hub, this.#lease.stream, this.#lease.key)
    this.#isOver = true
  }

  /** Takes a notice from one of the session's connections. */
  hear(text: string): void {
    const connection = this.#connection
    const notice = JSON.parse(text) as Notice
    if (notice[0] === this.#lease.key || connection.phase === 'retired') return
    const isForThisUser = connection.isOpen && notice[2] === connection.user.identity
    switch (notice[1]) {
      case 'claimed':
        return this.#checkFence(false)
      case 'away':
        return connection.setSuperseded(false)
      case 'ended':
        this.#isOver = true
        connection.jobs.withdrawRequests()
        return this.lose()
      case 'cancel':
        return connection.jobs.withdraw(notice[2])
      case 'join':
        return isForThisUser ? this.rooms.adopt(notice[3], notice[4]) : undefined
      case 'leave':
        return isForThisUser ? this.rooms.leave(notice[3]) : undefined
    }
  }

  lose(reason = GONE, code = SESSION_LOST): void {
    this.#lease.lose()
    this.#connection.close(code, reason)
  }

  stored(mark: number): void {
    this.sequence.confirm(mark)
  }

  conflicted(wasOwnerChange = false): void {
    this.#lease.lose()
    // A newer connection carries on as the user that this one has just given up.
    if (wasOwnerChange && this.#hadUser) this.#endLater()
    this.#checkFence(true)
  }

  advance(): void {
    this.#connection.advance()
  }

  crash(error: unknown): void {
    this.#connection.crash(error)
  }

  #endLater(): void {
    const { stream, key } = this.#lease
    endAndTell(this.#connection.node.hub, stream, key).catch((error) => this.crash(error))
  }

  /** Notices can cross, so only the record says which connection is the newest. */
  #checkFence(isLost: boolean): void {
    const check = (record: Map<string, string>): void => {
      const ended = record.get(ENDED)
      const isReplaced = record.get(FENCE) !== this.#lease.key
      if (ended) this.lose(ended, DISCONNECTED)
      else if (ended === '' || !record.has(FENCE)) this.lose()
      else if (isLost || isReplaced) {
        this.lose('A newer connection has resumed the session', REPLACED)
        if (isReplaced) this.#connection.setSuperseded(true)
      }
    }
    this.#lease.read().then(check, (error) => this.crash(error))
  }
}
