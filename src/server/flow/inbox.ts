import { sleep } from '../timers'
import type { Account } from './account'

export type Task = () => void | Promise<void>

/** What a task's closure and its place in the list are taken to weigh. */
const OVERHEAD = 768

interface Item<Job> {
  task: Task
  job: Job | undefined
  weight: number
  bytes: number
  next: Item<Job> | undefined
}

export interface InboxOwner<Job> {
  /** Whether the next task, which runs this job if any, may start now. */
  mayStart(job: Job | undefined): boolean
  /** Nothing runs: the inbox is empty, or its next task has to wait. */
  paused(): void
  /** The job's task will never run. */
  dropped(job: Job): void
  crash(error: unknown): void
}

/** What one connection has received, taken one thing at a time. */
export class Inbox<Job extends { weight: number }> {
  readonly #account: Account
  readonly #owner: InboxOwner<Job>
  #first: Item<Job> | undefined
  #last: Item<Job> | undefined
  #bytes = 0
  #state: 'idle' | 'waiting' | 'working' = 'idle'

  constructor(account: Account, owner: InboxOwner<Job>) {
    this.#account = account
    this.#owner = owner
  }

  get isIdle(): boolean {
    return this.#state === 'idle'
  }

  /** The length of the messages that are not dealt with yet, as `maxBuffered` counts it. */
  get bytes(): number {
    return this.#bytes
  }

  push(task: Task, job?: Job, weight = job?.weight ?? 0): void {
    const item = { task, job, weight: weight + OVERHEAD, bytes: 0, next: undefined }
    if (this.#last) this.#last.next = item
    else this.#first = item
    this.#last = item
    if (this.#state === 'idle') void this.#run()
    this.#account.charge('received', item.weight)
  }

  /** Counts a message's length until the last task so far has ended. */
  count(bytes: number): void {
    if (!this.#last) return
    this.#last.bytes += bytes
    this.#bytes += bytes
  }

  /** Drops the tasks that have not started. */
  clear(): void {
    const working = this.#state === 'working' ? this.#first : undefined
    for (let item = working ? working.next : this.#first; item; item = item.next) {
      this.#release(item)
      if (item.job) this.#owner.dropped(item.job)
    }
    if (working) working.next = undefined
    this.#first = this.#last = working
  }

  async #run(): Promise<void> {
    this.#state = 'waiting'
    while (this.#first) {
      if (!this.#owner.mayStart(this.#first.job)) {
        this.#owner.paused()
        await sleep(20)
        continue
      }
      this.#state = 'working'
      try {
        await this.#first.task()
      } catch (error) {
        this.#owner.crash(error)
      }
      this.#state = 'waiting'
      this.#release(this.#first)
      this.#first = this.#first.next
      if (!this.#first) this.#last = undefined
    }
    this.#state = 'idle'
    this.#owner.paused()
  }

  #release({ bytes, weight }: Item<Job>): void {
    this.#bytes -= bytes
    this.#account.charge('received', -weight)
  }
}
