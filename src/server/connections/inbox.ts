import { sleep } from '../timers'

export type Task = () => void | Promise<void>

interface Item {
  task: Task
  bytes: number
  next: Item | undefined
}

interface Owner {
  /** Whether the next task has to wait. */
  readonly isHeldUp: boolean
  drained(): void
  crash(error: unknown): void
}

/** What one connection has received, taken one thing at a time. */
export class Inbox {
  /** The size of the messages that are not dealt with yet. */
  bytes = 0
  readonly #owner: Owner
  #first: Item | undefined
  #last: Item | undefined
  #isRunning = false

  constructor(owner: Owner) {
    this.#owner = owner
  }

  get isIdle(): boolean {
    return !this.#isRunning
  }

  push(task: Task): void {
    const item = { task, bytes: 0, next: undefined }
    if (this.#last) this.#last.next = item
    else this.#first = item
    this.#last = item
    if (!this.#isRunning) void this.#run()
  }

  /** Counts a message's size until the last task so far has ended. */
  charge(bytes: number): void {
    if (!this.#last) return
    this.#last.bytes += bytes
    this.bytes += bytes
  }

  clear(): void {
    this.#first = this.#last = undefined
    this.bytes = 0
  }

  async #run(): Promise<void> {
    this.#isRunning = true
    for (let item; (item = this.#first);) {
      if (this.#owner.isHeldUp) {
        await sleep(20)
        continue
      }
      try {
        await item.task()
      } catch (error) {
        this.#owner.crash(error)
      }
      if (item !== this.#first) continue
      this.bytes -= item.bytes
      this.#first = item.next
      if (!item.next) this.#last = undefined
    }
    this.#isRunning = false
    this.#owner.drained()
  }
}
