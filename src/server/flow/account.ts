import type { Budget } from './budget'

/** What a connection holds memory for. */
export type Use =
  /** What the client has sent that is not dealt with yet. */
  | 'received'
  | 'running'
  /** Replies that wait for their turn on the link. */
  | 'unsent'
  /** Its rooms, the replies that the client may ask for again, and what extensions hold for it. */
  | 'kept'

/** One connection's memory, by weight. All of it counts towards the node's budget too. */
export class Account implements Record<Use, number> {
  received = 0
  running = 0
  unsent = 0
  kept = 0
  #budget: Budget | undefined

  constructor(budget: Budget) {
    this.#budget = budget
  }

  /** Call it last: it may make this very connection shed, or close. */
  charge(use: Use, weight: number): void {
    this[use] += weight
    if (use === 'running') this.#budget?.chargeRunning(weight)
    else this.#budget?.charge(weight)
  }

  mayRun(weight: number): boolean {
    return this.#budget?.mayRun(weight, this.running) ?? true
  }

  /** Gives everything back. Work that was given up on may end later, and then changes nothing. */
  close(): void {
    this.#budget?.chargeRunning(-this.running)
    this.#budget?.charge(-this.received - this.unsent - this.kept)
    this.#budget = undefined
  }
}
