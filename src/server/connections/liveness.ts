import type { Limits } from '../limits'

/** The slowest line that a handshake is given time for, in bytes a ms. */
const SLOWEST = 4
/** What any handshake takes, and so earns no time. */
const USUAL = 4096
/** The most bytes that a ping or its answer takes. */
const CONTROL_FRAME = 131

/**
 * Judges a link by its progress. Time is counted in sweeps, so that a stalled process does not blame
 * its clients. The first sweep comes after less than a full interval, so that one is not counted.
 */
export class Liveness {
  #age = 0
  #silence = 0
  #isPinged = false
  #received = 0
  #finished = 0
  #unfinished = 0
  #wasHeard = false

  /** Roughly the bytes of a message that is still arriving. */
  get unfinished(): number {
    return this.#unfinished
  }

  /** A whole message has arrived, and with it this many bytes in all. */
  finished(received: number): void {
    this.#wasHeard = true
    this.#finished = received
  }

  /** A ping or its answer has arrived, which may be in the middle of a message. */
  heard(): void {
    this.#wasHeard = true
    this.#finished += CONTROL_FRAME
  }

  /** What is due, given the bytes that have arrived so far. */
  sweep(elapsed: number, received: number, { idleTimeout }: Limits): 'ping' | 'drop' | undefined {
    const arrived = received - this.#received
    if (this.#wasHeard || arrived > 0) {
      this.#silence = 0
      this.#isPinged = false
    }
    this.#finished = Math.min(this.#finished, received)
    this.#unfinished = received - this.#finished
    this.#received = received
    this.#wasHeard = false
    this.#age += elapsed
    this.#silence += elapsed
    if (this.#isPinged) return this.#silence - elapsed >= idleTimeout ? 'drop' : undefined
    this.#isPinged = this.#silence >= idleTimeout / 2
    return this.#isPinged ? 'ping' : undefined
  }

  /** Whether the handshake has taken too long, beyond the time that its bytes need on a slow line. */
  isOverdue(elapsed: number, written: number, { handshakeTimeout, maxBuffered }: Limits): boolean {
    const bytes = Math.min(Math.max(this.#received + written - USUAL, 0), maxBuffered)
    return this.#age - elapsed >= handshakeTimeout + bytes / SLOWEST
  }
}
