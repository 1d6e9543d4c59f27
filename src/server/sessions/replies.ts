import type { Account } from '../flow/account'
import { weighText } from '../flow/weight'
import type { Limits } from '../limits'
import { FAILURE, REPLY } from './record'
import type { RecordWriter } from './writer'

/** However short history is, a reply or two must survive a reconnection. */
const MIN_COUNT = 10_000
/** What a reply's places here and in the record are taken to weigh. */
const OVERHEAD = 160

/** The replies that a client may ask for again, by their fields in the session's record. */
export class Replies {
  readonly #writer: Pick<RecordWriter, 'set'>
  readonly #account: Account
  readonly #limits: Limits
  readonly #kept = new Map<string, string>()
  #size = 0

  constructor(writer: Pick<RecordWriter, 'set'>, account: Account, limits: Limits) {
    this.#writer = writer
    this.#account = account
    this.#limits = limits
  }

  get(seq: number): string | undefined {
    return this.#kept.get(REPLY + seq)
  }

  /** Notes one that is in the record. False if it was known. */
  note(field: string, json: string): boolean {
    if (this.#kept.has(field)) return false
    this.#kept.set(field, json)
    this.#size += json.length
    this.#account.charge('kept', weighText(json) + OVERHEAD)
    return true
  }

  keep(seq: number, json: string, isRequest: boolean): void {
    const field = (isRequest ? REPLY : FAILURE) + seq
    this.#writer.set(field, json)
    this.note(field, json)
    const isOver = (): boolean =>
      this.#kept.size > Math.max(this.#limits.history, MIN_COUNT) ||
      this.#size > 2 * this.#limits.maxBuffered
    if (!isOver()) return
    for (const oldest of this.#kept.keys()) {
      if (oldest === field || !isOver()) return
      this.#drop(oldest)
    }
  }

  forget(seq: number): void {
    this.#drop(REPLY + seq)
  }

  forgetUpTo(seq: number): void {
    for (const field of this.#kept.keys()) if (Number(field.slice(1)) <= seq) this.#drop(field)
  }

  /** Forgets the replies to requests, which then count as `outcome-unknown`. False if there were none. */
  shed(): boolean {
    const before = this.#kept.size
    for (const field of this.#kept.keys()) if (field[0] === REPLY) this.#drop(field)
    return this.#kept.size < before
  }

  #drop(field: string): void {
    const json = this.#kept.get(field)
    if (json === undefined) return
    this.#kept.delete(field)
    this.#size -= json.length
    this.#writer.set(field, null)
    this.#account.charge('kept', -weighText(json) - OVERHEAD)
  }
}
