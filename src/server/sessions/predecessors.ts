import type { LeaseWatch } from './lease'
import { fieldsOf, LOCK, RUNNING } from './record'

/** In place of the key of a connection whose node has died. */
export const DEAD = ''

/** What the earlier connections have done since the last look. */
export interface Progress {
  record: Map<string, string>
  /** Whether one of them had the lock, so that anything in the record may be new. */
  wasLocked: boolean
  /** The requests that they are no longer running. */
  finished: number[]
  isForgotten: boolean
}

/** The work that a session's earlier connections still had in hand when this one resumed it. */
export class Predecessors {
  readonly #watch: LeaseWatch
  #holder: string | undefined
  /** Who runs each request. Unset once the user has changed, since those are not this user's. */
  #requests: Map<number, string> | undefined = new Map()

  constructor(watch: LeaseWatch, record: Map<string, string>) {
    this.#watch = watch
    this.#holder = record.get(LOCK)
    this.#noteRequests(record)
  }

  get haveLock(): boolean {
    return this.#holder !== undefined
  }

  get haveWork(): boolean {
    return this.haveLock || !!this.#requests?.size
  }

  /** The keys of those with a claim. */
  get keys(): string[] {
    const keys = new Set([this.#holder ?? DEAD, ...(this.#requests?.values() ?? [])])
    return [...keys].filter((key) => key !== DEAD)
  }

  runnerOf(seq: number): string | undefined {
    return this.#requests?.get(seq)
  }

  /** This connection runs the request now. */
  takeOver(seq: number): void {
    this.#requests?.delete(seq)
  }

  /** Stops following their requests, and gives the numbers of those. */
  disown(): number[] {
    const numbers = [...(this.#requests?.keys() ?? [])]
    this.#requests = undefined
    return numbers
  }

  async look(): Promise<Progress> {
    const { record, isDead, isForgotten } = await this.#watch.look(this.keys)
    const holder = this.#holder
    const finished = [...(this.#requests?.keys() ?? [])].filter((seq) => !record.has(RUNNING + seq))
    for (const seq of finished) this.#requests?.delete(seq)
    if (holder !== undefined) this.#noteRequests(record)
    for (const [seq, key] of this.#requests ?? []) if (isDead(key)) this.#requests?.set(seq, DEAD)
    if (holder !== undefined && (record.get(LOCK) !== holder || isDead(holder))) {
      this.#holder = undefined
    }
    return { record, wasLocked: holder !== undefined, finished, isForgotten }
  }

  #noteRequests(record: Map<string, string>): void {
    for (const [seq, key] of fieldsOf(record, RUNNING)) {
      if (!this.#requests?.has(+seq)) this.#requests?.set(+seq, key)
    }
  }
}
