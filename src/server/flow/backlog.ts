import type { Load } from './batch'
import type { Budget } from './budget'

/** What a socket's record of one write is taken to weigh. */
const OVERHEAD = 256

/** Charges the node for the writes that one link has taken and not yet sent. */
export class Backlog {
  readonly #budget: Budget
  /** Each with the total at its end. */
  readonly #writes: { load: Load; end: number }[] = []
  #total = 0

  constructor(budget: Budget) {
    this.#budget = budget
  }

  add(load: Load, bytes: number): void {
    this.#writes.push({ load, end: (this.#total += bytes) })
    if (load.links++ === 0) load.weight = bytes
    this.#budget.charge(OVERHEAD + (load.links === 1 ? load.weight : 0))
  }

  /** Gives back all but the last `buffered` bytes. */
  settle(buffered: number): void {
    const waiting = this.#writes.findIndex(({ end }) => end > this.#total - buffered)
    for (const { load } of this.#writes.splice(0, waiting < 0 ? Infinity : waiting)) {
      this.#budget.charge(-OVERHEAD - (--load.links === 0 ? load.weight : 0))
    }
  }
}
