import type { Limits } from '../limits'

/** A bucket of `burst` tokens, refilled at `rate` a second. */
export class Rate {
  #tokens: number
  #refilledAt = performance.now()

  constructor({ burst }: Limits) {
    this.#tokens = burst
  }

  /** False if there were too few. */
  spend(cost: number, { rate, burst }: Limits): boolean {
    const now = performance.now()
    this.#tokens = Math.min(burst, this.#tokens + ((now - this.#refilledAt) * rate) / 1000) - cost
    this.#refilledAt = now
    return this.#tokens >= 0
  }
}
