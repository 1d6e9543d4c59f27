/** A connection, as the budget sees it. */
export interface Holder {
  /** The memory that it could give back. Asking also brings its charges up to date. */
  reclaimable(): number
  /** Gives back what is cheapest to lose. False when nothing is left to give. */
  shed(): boolean
}

/** About what a connection itself takes, which `maxConnections` bounds. */
const LIGHT = 8192

/**
 * The node's account: `limits.maxMemory`, and how it is shared out. A third is the backplane's, for
 * history or for what is on its way to Redis. The rest is the connections', and running actions,
 * which cannot be taken back, get at most half of that.
 */
export class Budget {
  readonly forBackplane: number
  readonly #forConnections: number
  readonly #holders: Iterable<Holder>
  #held = 0
  #running = 0
  #isReclaiming = false

  constructor(maxMemory: number, holders: Iterable<Holder>) {
    this.forBackplane = Math.floor(maxMemory / 3)
    this.#forConnections = maxMemory - this.forBackplane
    this.#holders = holders
  }

  get held(): number {
    return this.#held
  }

  /** A negative weight gives memory back. A positive one may make any connection shed at once. */
  charge(weight: number): void {
    this.#held += weight
    if (weight > 0 && this.#held > this.#forConnections && !this.#isReclaiming) this.#reclaim()
  }

  chargeRunning(weight: number): void {
    this.#running += weight
    this.charge(weight)
  }

  /**
   * Whether a connection may start an action. None may take over half of what is free, so however
   * many heavy clients there are, there is room left for a light one.
   */
  mayRun(weight: number, alreadyRunning: number): boolean {
    const share = this.#forConnections / 2
    if (2 * (alreadyRunning + weight) <= share - this.#running) return true
    // One light action at a time always runs, and one that is too heavy for that rule gets its turn.
    return alreadyRunning === 0 && (weight <= LIGHT || this.#running < share / 8)
  }

  /** Takes from the heaviest first, and a tenth more than it must, so that this is not needed often. */
  #reclaim(): void {
    this.#isReclaiming = true
    const ranked = [...this.#holders].map((holder) => ({ holder, weight: holder.reclaimable() }))
    const target = this.#held > this.#forConnections ? this.#forConnections * 0.9 : Infinity
    // Some memory comes back late, and the light must not pay for that. Together they hold half at most.
    const fairShare = this.#forConnections / (2 * ranked.length)
    for (const { holder, weight } of ranked.sort((a, b) => b.weight - a.weight)) {
      if (this.#held <= target || weight <= fairShare) break
      while (this.#held > target && holder.shed());
    }
    this.#isReclaiming = false
  }
}
