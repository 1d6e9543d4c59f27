import type { Claim } from './notices'

/** A node that has saved this often without a break takes one. */
const STREAK = 32
/** The longest that one claim holds the other nodes up, in ms. */
const LONGEST = 10_000

/**
 * Keeps a busy node from winning every race to save. A loser has to read before it tries again, so
 * it would always be late. Only progress depends on this: the conditional save keeps the order.
 */
export class Turns {
  readonly #node: string
  readonly #claims = new Map<string, { ticket: number; until: number }>()
  #ticket = Infinity
  #streak = 0
  #streakTime = 0
  #restUntil = 0

  constructor(node: string) {
    this.#node = node
  }

  /** How long to wait before judging the next batch, in ms. */
  get delay(): number {
    const now = performance.now()
    let until = this.#restUntil
    for (const [node, claim] of this.#claims) {
      const isAhead =
        claim.ticket === this.#ticket ? node < this.#node : claim.ticket < this.#ticket
      if (claim.until <= now) this.#claims.delete(node)
      else if (isAhead) until = Math.max(until, claim.until)
    }
    return until - now
  }

  get hasLost(): boolean {
    return this.#ticket < Infinity
  }

  /** `took` is the attempt's time in ms. */
  lost(revision: number, took: number): Claim {
    this.#ticket = Math.min(this.#ticket, revision)
    this.#streak = this.#streakTime = 0
    const ms = Math.min(LONGEST, 250 + 4 * took * (this.#claims.size + 1))
    return { kind: 'claim', node: this.#node, ticket: this.#ticket, ms }
  }

  /** `took` is the time in the store. The break is for a node whose claims do not reach this one. */
  won(took: number): void {
    this.#ticket = Infinity
    this.#streakTime += took
    if (++this.#streak < STREAK) return
    const usual = this.#streakTime / STREAK
    if (usual >= 0.5) this.#restUntil = performance.now() + 5 * usual
    this.#streak = this.#streakTime = 0
  }

  /** It has nothing more to save. */
  idle(): void {
    this.#ticket = Infinity
  }

  claimed({ node, ticket, ms }: Claim): void {
    this.#claims.set(node, { ticket, until: performance.now() + ms })
  }

  served(node: string): void {
    this.#claims.delete(node)
  }
}
