import { afterTick } from '../timers'
import { Batch } from './batch'

/** Flushes a server's outboxes together, once a tick. */
export class Flusher {
  // Frames and plain messages start from batches of their own, or each would displace the other's.
  #frames = new Batch()
  #messages = new Batch()
  #due: { flush(): void }[] = []

  emptyBatch(isPlain: boolean): Batch {
    return isPlain ? this.#messages : this.#frames
  }

  add(outbox: { flush(): void }): void {
    if (this.#due.push(outbox) === 1) afterTick(this.#flush)
  }

  readonly #flush = (): void => {
    const due = this.#due
    this.#due = []
    this.#frames = new Batch()
    this.#messages = new Batch()
    for (const outbox of due) outbox.flush()
  }
}
