import type { Host } from '../host'
import { afterTick } from '../timers'
import {
  CURRENT_VERSION,
  ENDED,
  FAILURE,
  FENCE,
  FORGOTTEN,
  LOCK,
  MARK,
  type Notice,
  OWNER,
  RUNNING,
  VERSION,
} from './record'

interface Owner {
  readonly host: Host
  /** Everything up to this number is stored. */
  stored(mark: number): void
  /** The record is not as this connection left it. */
  conflicted(wasOwnerChange: boolean): void
  drained(): void
  crash(error: unknown): void
}

type Changes = Map<string, string | null>
type Tail<List> = List extends [unknown, ...infer Rest] ? Rest : never

const STORED = Promise.resolve(true)

/** One connection's writes to a session's record. Changes gather while the last write is on its way. */
export class Session {
  readonly stream: string
  readonly key: string
  /** How far this connection has come, which may be further than is stored. */
  mark = 0
  /** Whether another connection has taken over, or the record is gone. */
  isLost = false
  readonly #connection: Owner
  /** The owner that the record should have once the writes under way have landed. */
  #owner: string
  #changes: Changes | undefined
  #waits: Promise<unknown>[] | undefined
  #hasLock = false
  #needsLock = false
  #isBroken = false
  #isScheduled = false
  #writes = 0
  #next: Promise<boolean> | undefined
  #last = STORED

  constructor(connection: Owner, stream: string, owner: string) {
    this.#connection = connection
    this.stream = stream
    this.key = connection.host.nextKey()
    this.#owner = owner
  }

  get isSaving(): boolean {
    return this.#isScheduled || this.#writes > 0
  }

  /** Fences off every other connection. Gives the record, unless the session is no longer as it was. */
  async claim(isNew: boolean, owner: string): Promise<Map<string, string> | undefined> {
    const { node } = this.#connection.host.hub
    const expected: Changes = new Map(isNew ? [] : [[OWNER, this.#owner]])
    const changes: Changes = new Map([[FENCE, this.key]]).set(OWNER, owner)
    if (isNew) changes.set(VERSION, CURRENT_VERSION)
    this.#owner = owner
    const [isClaimed, record] = await Promise.all([
      node.updateRecord(this.stream, expected.set(ENDED, null), changes),
      isNew ? new Map<string, string>() : node.getRecord(this.stream),
    ])
    if (isClaimed && !isNew) this.notify('claimed')
    return isClaimed ? record : undefined
  }

  /** Keeps the lock if this connection still has it. */
  keepLock(): boolean {
    return (this.#needsLock = this.#hasLock)
  }

  /** Call only when no living connection has the lock. It fails once this one is fenced off. */
  async takeLock(): Promise<boolean> {
    const expected: Changes = new Map([[FENCE, this.key]])
    this.#hasLock = this.#needsLock = await this.#update(
      expected.set(ENDED, null),
      new Map([[LOCK, this.key]]),
    )
    if (!this.#hasLock) this.#connection.conflicted(false)
    return this.#hasLock
  }

  /** The lock goes with the next write, unless it is needed again by then. */
  releaseLock(): void {
    if (!this.#needsLock) return
    this.#needsLock = false
    this.saveSoon()
  }

  set(field: string, value: string | null): void {
    ;(this.#changes ??= new Map()).set(field, value)
    this.saveSoon()
  }

  /** Like `set`, for a value that is not known yet but must land with the changes around it. */
  setLater(field: string, value: Promise<string>): void {
    const changes = (this.#changes ??= new Map())
    this.waitFor(value.then((known) => changes.set(field, known)))
  }

  advance(seq: number): void {
    this.mark = seq
    this.set(MARK, String(seq))
  }

  /** Stores no later change before this has succeeded. */
  waitFor(promise: Promise<unknown>): void {
    promise.catch(() => {})
    ;(this.#waits ??= []).push(promise)
  }

  notify(...notice: Tail<Notice>): void {
    const { hub } = this.#connection.host
    if (!hub.isClosed) hub.node.notify(this.stream, JSON.stringify([this.key, ...notice]))
  }

  /** Tells whether all changes so far were stored. It never rejects. */
  save(): Promise<boolean> {
    if (this.#next || !this.#isDirty) return this.#last
    this.#writes++
    return (this.#next = this.#last = this.#last.then(() => this.#write()))
  }

  saveSoon(): void {
    if (this.#isScheduled) return
    this.#isScheduled = true
    afterTick(() => {
      this.#isScheduled = false
      void this.save()
      this.#connection.drained()
    })
  }

  get #isDirty(): boolean {
    return !!this.#changes || !!this.#waits || this.#hasLock !== this.#needsLock
  }

  async #write(): Promise<boolean> {
    const changes: Changes = this.#changes ?? new Map<string, null>()
    const waits = this.#waits
    const { mark } = this
    this.#next = this.#changes = this.#waits = undefined
    let isStored = false
    try {
      if (waits) await Promise.all(waits)
      isStored = await this.#commit(changes)
      if (!isStored) this.#connection.conflicted(changes.has(OWNER))
      else if (changes.has(MARK)) this.#connection.stored(mark)
    } catch (error) {
      // Something that an action sent is not stored, so no mark may cover that action.
      this.#isBroken = this.isLost = true
      this.#connection.crash(error)
      if (this.#hasLock && !this.#needsLock) this.saveSoon()
    }
    if (!isStored) await this.#letGo(changes).catch(() => {})
    this.#writes--
    this.#connection.drained()
    return isStored
  }

  #commit(changes: Changes): Promise<boolean> | boolean {
    const expected: Changes = new Map([[OWNER, this.#owner]])
    const owner = changes.get(OWNER)
    if (typeof owner === 'string') {
      expected.set(FENCE, this.key)
      this.#owner = owner
    }
    if (this.#hasLock) {
      expected.set(LOCK, this.key)
      // Not while a later mark waits to be stored: the next holder would run those actions again.
      if (!this.#needsLock && !this.#changes?.has(MARK)) {
        this.#hasLock = false
        changes.set(LOCK, null)
      }
    }
    return !this.#isBroken && (changes.size === 0 || this.#update(expected, changes))
  }

  /** After a failed write, gives up what the next connection would otherwise wait for for ever. */
  async #letGo(changes: Changes): Promise<void> {
    const progress: Changes = new Map()
    if (changes.has(MARK) && !this.#isBroken) progress.set(MARK, changes.get(MARK)!)
    if (changes.has(LOCK)) progress.set(LOCK, null)
    const updates: Promise<boolean>[] = []
    for (const [field, value] of changes) {
      if (field[0] === RUNNING && value === null) {
        updates.push(this.#update(new Map([[field, this.key]]), new Map([[field, null]])))
      } else if (field[0] === FAILURE && value !== null) {
        // The mark would pass the action off as a success, but its reason was for another user.
        const reply = JSON.parse(value) as object
        progress.set(field, JSON.stringify({ ...reply, payload: FORGOTTEN }))
      }
    }
    await Promise.all([...updates, this.#update(new Map([[LOCK, this.key]]), progress)])
  }

  #update(expected: Changes, changes: Changes): Promise<boolean> {
    return this.#connection.host.hub.node.updateRecord(this.stream, expected, changes)
  }
}
