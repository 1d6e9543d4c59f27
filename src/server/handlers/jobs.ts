import type { Account } from '../flow/account'
import type { ServerNode } from '../node'
import { handle, type Outcome } from './handle'
import type { Job } from './job'

/** With this many requests running, a client's next action waits. */
const MAX_RUNNING = 10_000
/** What a running handler is taken to weigh, beyond its action. */
const OVERHEAD = 3072
/** A volatile action is dropped if this many are waiting for an earlier one. */
const MAX_VOLATILE = 256

interface JobsOwner {
  readonly node: Pick<ServerNode, 'hub' | 'limits'>
  readonly account: Account
  /** A job has ended. */
  advance(): void
  crash(error: unknown): void
}

/** It must keep no hold of the outcome's value while it waits, since that is charged to nobody. */
export type Finish = (outcome: Outcome) => void | Promise<void>

/** One connection's running actions, and the requests that its client can still withdraw. */
export class Jobs {
  readonly #owner: JobsOwner
  // In V8, a long-lived Map or Set keeps what has passed through it until the next full collection.
  // So these are dropped whenever they are empty.
  #running: Set<Job> | undefined
  #named: Map<Job['name'], Job> | undefined
  #weight = 0
  #volatile: { last: Promise<void>; count: number } | undefined

  constructor(owner: JobsOwner) {
    this.#owner = owner
  }

  get running(): number {
    return this.#running?.size ?? 0
  }

  /** Whether there is room for it now. Until there is, it is not acknowledged, and so its client waits. */
  mayStart(job: Job): boolean {
    if (job.isWithdrawn) return true
    const { account, node } = this.#owner
    const { maxBuffered } = node.limits
    if (this.running >= MAX_RUNNING || this.#weight > maxBuffered) return false
    if (job.kind === 'request' && account.unsent > maxBuffered) return false
    return account.mayRun(job.weight + OVERHEAD)
  }

  /** Handles an action, and gives its outcome to `finish`. It never rejects. */
  run(job: Job, finish: Finish): Promise<void> {
    const owner = this.#owner
    ;(this.#running ??= new Set()).add(job)
    this.#charge(job, 1)
    return handle(job)
      .then((outcome) => (owner.node.hub.isClosed ? undefined : finish(outcome)))
      .then(
        () => this.#ended(job),
        (error) => {
          owner.crash(error)
          this.#ended(job)
        },
      )
  }

  /** Runs a volatile action beside the others, after the volatile ones before it, or else drops it. */
  offer(job: Job, finish: Finish): void {
    const { account } = this.#owner
    const line = (this.#volatile ??= { last: Promise.resolve(), count: 0 })
    if (line.count >= MAX_VOLATILE) return
    line.count++
    line.last = line.last.then(async () => {
      account.charge('received', -job.weight)
      if (this.mayStart(job) && !job.caller.user.isExpired) await this.run(job, finish)
      if (--line.count === 0) this.#volatile = undefined
    })
    account.charge('received', job.weight)
  }

  /** Makes a request known by its name. A copy that arrives while it is known does not displace it. */
  remember(job: Job, replace?: boolean): void {
    if (replace || !this.#named?.has(job.name)) (this.#named ??= new Map()).set(job.name, job)
  }

  /** False if it was not the one known by its name. */
  forget(job: Job): boolean {
    if (this.#named?.get(job.name) !== job) return false
    this.#named.delete(job.name)
    if (this.#named.size === 0) this.#named = undefined
    return true
  }

  withdraw(name: Job['name']): void {
    this.#named?.get(name)?.withdraw()
  }

  withdrawRequests(): void {
    this.#named?.forEach((job) => job.withdraw())
  }

  withdrawRunning(): void {
    this.#running?.forEach((job) => job.withdraw())
  }

  /** For when the link has gone: only a numbered request can be answered on another. */
  abortUnnumbered(): void {
    this.#named?.forEach((job) => job.seq || job.abort())
  }

  #ended(job: Job): void {
    this.#running?.delete(job)
    if (this.#running?.size === 0) this.#running = undefined
    this.#charge(job, -1)
    this.#owner.advance()
  }

  #charge({ weight }: Job, sign: 1 | -1): void {
    this.#weight += sign * weight
    this.#owner.account.charge('running', sign * (weight + OVERHEAD))
  }
}
