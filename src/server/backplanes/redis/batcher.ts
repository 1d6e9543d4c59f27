import { afterTick } from '../../timers'

export interface Step {
  stream: string
  /** A step of the stream script, or `leave`, which only stops listening. */
  name: 'keep' | 'publish' | 'read' | 'record' | 'update' | 'notify' | 'discard' | 'leave'
  args: string[]
  resolve(answer: { epoch: string; result: unknown }): void
  reject(error: unknown): void
}

/** Steps by stream. */
export type Batch = Map<string, Step[]>

// A batch holds up Redis, and what it publishes must fit in the listeners' output buffers.
const MAX_STEPS = 1000
const MAX_SIZE = 2 ** 20
/** What a page of history is taken to weigh. Most are empty. */
const READ_SIZE = 2 ** 13

/**
 * Gathers steps into batches, and has one batch under way at a time. That keeps their order through
 * any failure, and makes batches larger as the load grows.
 */
export class Batcher {
  /** Resolves when all the steps so far have settled. */
  idle = Promise.resolve()
  readonly #send: (batch: Batch) => Promise<void>
  #waiting: Step[] = []
  #isBusy = false

  /** `send` settles every step of its batch, and never rejects. */
  constructor(send: (batch: Batch) => Promise<void>) {
    this.#send = send
  }

  add(step: Step): void {
    this.#waiting.push(step)
    if (this.#isBusy) return
    this.#isBusy = true
    this.idle = this.#drain()
  }

  async #drain(): Promise<void> {
    while (this.#waiting.length > 0) {
      await new Promise<void>(afterTick)
      await this.#send(this.#take())
    }
    this.#isBusy = false
  }

  #take(): Batch {
    const batch: Batch = new Map()
    let count = 0
    let size = 0
    for (const step of this.#waiting) {
      const steps = batch.get(step.stream) ?? []
      // One call has one epoch, so nothing may follow a discard in it.
      if (count === MAX_STEPS || size > MAX_SIZE || steps.at(-1)?.name === 'discard') break
      if (steps.push(step) === 1) batch.set(step.stream, steps)
      count++
      if (step.name === 'read') size += READ_SIZE
      for (const arg of step.args) size += arg.length
    }
    this.#waiting = this.#waiting.slice(count)
    return batch
  }
}
