import { unref } from '../timers'

/** Runs a task soon after it is asked for, and then no more often than `interval` says. */
export class Pace {
  readonly #task: () => void
  readonly #interval: () => number
  #timer: ReturnType<typeof setTimeout> | undefined
  #last = -Infinity

  constructor(task: () => void, interval: () => number) {
    this.#task = task
    this.#interval = interval
  }

  ask(): void {
    this.#timer ??= unref(
      setTimeout(
        () => {
          this.#timer = undefined
          this.#last = performance.now()
          this.#task()
        },
        Math.max(0, this.#last + this.#interval() - performance.now()),
      ),
    )
  }

  cancel(): void {
    clearTimeout(this.#timer)
    this.#timer = undefined
  }
}
