import type { Limits } from '../limits'
import { FAILURE, REPLY } from './record'
import type { Session } from './session'

/** However short history is, a reply or two must survive a reconnection. */
const MIN_COUNT = 10_000

/** The replies that a client may ask for again, by their fields in the session's record. */
export class Replies {
  readonly #session: Session
  readonly #limits: Limits
  readonly #kept = new Map<string, string>()
  #size = 0

  constructor(session: Session, limits: Limits) {
    this.#session = session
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
    return true
  }

  keep(seq: number, json: string, isRequest: boolean): void {
    const field = (isRequest ? REPLY : FAILURE) + seq
    this.note(field, json)
    this.#session.set(field, json)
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

  #drop(field: string): void {
    const json = this.#kept.get(field)
    if (json === undefined) return
    this.#kept.delete(field)
    this.#size -= json.length
    this.#session.set(field, null)
  }
}
