import type { Visitor } from '../extensions/types'
import { unref } from '../timers'

/** How often a backlog is looked at while a snapshot waits for it, in ms. */
const POLL = 25

/** What one client is sent. An update is dropped if the client is behind, and a snapshot waits. */
export class Outlet {
  readonly #visitor: Visitor
  readonly #limit: number
  readonly #owed = new Set<() => string>()
  /** What the last snapshots left waiting. It is no sign of a slow reader, or one would follow another. */
  #allowance = 0
  #timer: ReturnType<typeof setTimeout> | undefined

  constructor(visitor: Visitor, maxBuffered: number) {
    this.#visitor = visitor
    this.#limit = Math.min(maxBuffered / 4, 2 ** 21)
  }

  /** False if the client is too far behind. */
  offer(text: string): boolean {
    const { backlog } = this.#visitor
    this.#allowance = Math.min(this.#allowance, backlog)
    if (backlog + text.length > this.#limit + this.#allowance) return false
    this.#visitor.send(text)
    return true
  }

  /** Sends what `snapshot` gives, once there is room. */
  owe(snapshot: () => string): void {
    this.#owed.add(snapshot)
    if (!this.#timer) this.#pay()
  }

  cancel(snapshot: () => string): void {
    this.#owed.delete(snapshot)
  }

  #pay(): void {
    this.#timer = undefined
    for (const snapshot of this.#owed) {
      if (this.#visitor.backlog > this.#limit / 2) {
        this.#timer = unref(setTimeout(() => this.#pay(), POLL))
        return
      }
      this.#owed.delete(snapshot)
      this.#visitor.send(snapshot())
      this.#allowance = this.#visitor.backlog
    }
  }
}
