import { afterTick } from '../../timers'

export interface Step {
  stream: string
  /** A step of the stream script. */
  name: 'keep' | 'publish' | 'read' | 'record' | 'update' | 'notify' | 'discard' | 'leave'
  args: string[]
  resolve(answer: { epoch: string; result: unknown }): void
  reject(error: unknown): void
}

/** Steps by stream. */
export type Batch = Map<string, Step[]>

/**
 * Settles every step of a batch, and never rejects. It need not wait for a stream that is moving
 * between primaries: for each of those it gives a promise of its own.
 */
export type Send = (batch: Batch) => Promise<Map<string, Promise<void>>>

// A batch holds up Redis, and what it publishes must fit in the listeners' output buffers.
const MAX_STEPS = 1000
const MAX_SIZE = 2 ** 20
/** What a page of history is taken to weigh. Most are empty. */
const READ_SIZE = 2 ** 13

/**
 * Gathers steps into batches, and has one batch under way at a time. That keeps their order through
 * any failure, and makes batches larger as the load grows. A moving stream holds up only itself.
 */
export class Batcher {
  readonly #send: Send
  #waiting: Step[] = []
  #draining: Promise<void> | undefined
  /** The streams that are moving, with the steps that wait behind their calls. */
  readonly #held = new Map<string, { steps: Step[]; released: Promise<void> }>()

  constructor(send: Send) {
    this.#send = send
  }

  add(step: Step): void {
    this.#waiting.push(step)
    this.#draining ??= this.#drain()
  }

  /** Resolves when all the steps have settled. */
  async idle(): Promise<void> {
    while (this.#draining || this.#held.size > 0) {
      await Promise.all([this.#draining, ...[...this.#held.values()].map((each) => each.released)])
    }
  }

  async #drain(): Promise<void> {
    while (this.#waiting.length > 0) {
      await new Promise<void>(afterTick)
      for (const [stream, call] of await this.#send(this.#take())) this.#hold(stream, call)
    }
    this.#draining = undefined
  }

  #hold(stream: string, call: Promise<void>): void {
    const steps: Step[] = []
    const released = call.then(() => {
      this.#held.delete(stream)
      if (steps.length === 0) return
      this.#waiting = steps.concat(this.#waiting)
      this.#draining ??= this.#drain()
    })
    this.#held.set(stream, { steps, released })
  }

  #take(): Batch {
    const batch: Batch = new Map()
    let count = 0
    let size = 0
    for (const step of this.#waiting) {
      const steps = batch.get(step.stream) ?? []
      // One call has one epoch, so nothing may follow a discard in it.
      if (count === MAX_STEPS || size > MAX_SIZE || steps.at(-1)?.name === 'discard') break
      count++
      const held = this.#held.get(step.stream)
      if (held) held.steps.push(step)
      else if (steps.push(step) === 1) batch.set(step.stream, steps)
      if (step.name === 'read') size += READ_SIZE
      for (const arg of step.args) size += arg.length
    }
    this.#waiting = this.#waiting.slice(count)
    return batch
  }
}
