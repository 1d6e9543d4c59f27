import { afterTick } from '../timers'
import type { Lease } from './lease'
import { type Changes, MARK, OWNER } from './record'

export interface WriterEvents {
  /** Everything up to this number is stored. */
  stored(mark: number): void
  /** The record is not as this connection left it. */
  conflicted(wasOwnerChange: boolean): void
  /** A write has ended. */
  advance(): void
  crash(error: unknown): void
}

const STORED = Promise.resolve(true)

/** One connection's writes to a session's record. Changes gather while the last write is on its way. */
export class RecordWriter {
  readonly #lease: Lease
  readonly #events: WriterEvents
  #changes: Changes | undefined
  #waits: Promise<unknown>[] | undefined
  #isScheduled = false
  #writes = 0
  #next: Promise<boolean> | undefined
  #last = STORED

  constructor(lease: Lease, events: WriterEvents) {
    this.#lease = lease
    this.#events = events
  }

  get isSaving(): boolean {
    return this.#isScheduled || this.#writes > 0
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

  /** Stores no later change before this has succeeded. */
  waitFor(promise: Promise<unknown>): void {
    promise.catch(() => {})
    ;(this.#waits ??= []).push(promise)
  }

  /** Tells whether all changes so far were stored. It never rejects. */
  save(): Promise<boolean> {
    if (this.#next || !(this.#changes || this.#waits || this.#lease.isSpare)) return this.#last
    this.#writes++
    return (this.#next = this.#last = this.#last.then(() => this.#write()))
  }

  saveSoon(): void {
    if (this.#isScheduled) return
    this.#isScheduled = true
    afterTick(() => {
      this.#isScheduled = false
      void this.save()
      this.#events.advance()
    })
  }

  async #write(): Promise<boolean> {
    const lease = this.#lease
    const changes: Changes = this.#changes ?? new Map<string, null>()
    const waits = this.#waits
    this.#next = this.#changes = this.#waits = undefined
    let isStored = false
    try {
      if (waits) await Promise.all(waits)
      isStored = await lease.write(changes, this.#hasMark)
      if (!isStored) this.#events.conflicted(changes.has(OWNER))
      else if (changes.has(MARK)) this.#events.stored(Number(changes.get(MARK)))
    } catch (error) {
      // Something that an action sent is not stored, so no mark may cover that action.
      lease.lose(true)
      this.#events.crash(error)
      if (lease.isSpare) this.saveSoon()
    }
    if (!isStored) await lease.letGo(changes).catch(() => {})
    if (--this.#writes === 0 && isStored) this.#last = STORED
    this.#events.advance()
    return isStored
  }

  get #hasMark(): boolean {
    return this.#changes?.has(MARK) ?? false
  }
}
