const MIN_WINDOW = 1024
const FIRST_WINDOW = 8192
const MAX_WINDOW = 65_536
/** A round trip that is quicker than this, in ms, shows no queue worth avoiding. */
const PROMPT = 250

/**
 * Tells how much droppable traffic a line can take. The buffers of the kernel and the network hold
 * minutes of a slow line, so only a round trip behind that traffic shows whether it is getting through.
 */
export class Gauge {
  #sent = 0
  #confirmed = 0
  #window = FIRST_WINDOW
  #quickest = Infinity
  #probe: { position: number; time: number } | undefined

  get hasRoom(): boolean {
    if (this.#sent - this.#confirmed >= this.#window) return false
    return !this.#probe || performance.now() - this.#probe.time < 2 * this.#patience
  }

  add(bytes: number): void {
    this.#sent += bytes
  }

  /** The position to ping with, if it is time for that. */
  nextProbe(): number | undefined {
    if (this.#probe || this.#sent - this.#confirmed < this.#window / 4) return undefined
    this.#probe = { position: this.#sent, time: performance.now() }
    return this.#sent
  }

  answered(position: number): void {
    if (position !== this.#probe?.position) return
    const roundTrip = performance.now() - this.#probe.time
    const window = roundTrip < this.#patience ? this.#window * 2 : this.#window / 2
    this.#window = Math.min(Math.max(window, MIN_WINDOW), MAX_WINDOW)
    this.#quickest = Math.min(this.#quickest, roundTrip)
    this.#confirmed = position
    this.#probe = undefined
  }

  /** A line that is long, and not slow, takes as long for any probe. */
  get #patience(): number {
    return this.#quickest === Infinity ? PROMPT : Math.max(PROMPT, 1.5 * this.#quickest)
  }
}
