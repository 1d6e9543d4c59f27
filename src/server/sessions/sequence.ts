import { BAD_FRAME } from '../../protocol/closeCodes'
import type { Cursor } from '../backplanes/types'
import type { Connection } from '../connections/connection'
import type { Parcel } from '../flow/pacer'
import type { Job } from '../handlers/job'
import { encodeFailure, encodeReply, FORGOTTEN, holdReply } from '../handlers/reply'
import { sleep } from '../timers'
import { type Lease, LeaseWatch } from './lease'
import { DEAD, Predecessors } from './predecessors'
import { FAILURE, fieldsOf, LEASE, LOCK, MARK, REPLY, RUNNING } from './record'
import { Replies } from './replies'
import type { RecordWriter } from './writer'

type Runner = Pick<
  Connection,
  'node' | 'account' | 'line' | 'inbox' | 'outbox' | 'pacer' | 'feed' | 'jobs' | 'phase' | 'isOpen'
>

export interface SequenceEvents {
  /** This connection may no longer act for the session. */
  conflicted(): void
  /** The session cannot go on, on any connection. */
  lose(reason: string): void
  crash(error: unknown): void
}

const PARTLY_LOST = 'The server has lost part of the session'

/** A session's numbered actions: each is run once, whichever connection it arrives on and however often. */
export class Sequence {
  readonly #runner: Runner
  readonly #lease: Lease
  readonly #writer: RecordWriter
  readonly #events: SequenceEvents
  #mark: number
  #started = 0
  #replies: Replies | undefined
  #predecessors: Predecessors | undefined
  /** The requests that a predecessor is running, and that the client has asked for again. */
  #awaited: Map<number, Job> | undefined
  /** The replies to failed `send`s whose numbers are not stored yet. */
  #failures: [seq: number, json: string][] | undefined
  /** Whether the session was resumed, and the client has sent nothing new since. */
  #mayBeAhead: boolean
  #isPurged = false

  constructor(
    runner: Runner,
    lease: Lease,
    writer: RecordWriter,
    events: SequenceEvents,
    record: Map<string, string>,
  ) {
    this.#runner = runner
    this.#lease = lease
    this.#writer = writer
    this.#events = events
    this.#mayBeAhead = record.size > 0
    this.#mark = Number(record.get(MARK) ?? 0)
    if (record.has(LOCK) || fieldsOf(record, RUNNING).length > 0) {
      this.#predecessors = new Predecessors(new LeaseWatch(runner.node.hub, lease.stream), record)
    }
    // A connection whose node died leaves its lease behind.
    const claimants = this.#predecessors?.keys ?? []
    for (const [key] of fieldsOf(record, LEASE)) {
      if (!claimants.includes(key)) writer.set(LEASE + key, null)
    }
    this.#read(record)
  }

  /** How far this connection has come, which may be further than is stored. */
  get mark(): number {
    return this.#mark
  }

  /** This connection has begun no action with a higher number. */
  get started(): number {
    return Math.max(this.#started, this.#mark)
  }

  get hasInherited(): boolean {
    return this.#predecessors?.haveWork ?? false
  }

  /** A `send` or a `request`, in its turn. */
  async take(job: Job): Promise<void> {
    const hasLock = this.#lease.keepLock() || (await this.#takeLock())
    // The wait for the lock may have been long.
    if (!hasLock || job.caller.user.isExpired) return void this.#runner.jobs.forget(job)
    if (job.seq <= this.#mark) return this.#repeat(job)
    if (job.seq > this.#mark + 1) return this.#gap(job.seq)
    this.#mayBeAhead = false
    this.#started = job.seq
    if (job.kind !== 'request') return this.#send(job)
    this.#advance(job.seq)
    return this.#request(job)
  }

  async cancel(seq: number): Promise<void> {
    if (!this.#lease.keepLock() && !(await this.#takeLock())) return
    if (seq === this.#mark + 1) this.#advance(seq)
    this.#replies?.forget(seq)
    if (this.#predecessors?.runnerOf(seq) !== undefined) this.#lease.tell('cancel', seq)
  }

  /**
   * Confirms the numbers up to `mark`, which is stored. A client takes a reply for a confirmation too, so
   * failures wait for this. They are not paced, since they have to come before the acknowledgement.
   */
  confirm(mark: number): void {
    if (this.#failures) {
      for (const [seq, json] of this.#failures) if (seq <= mark) this.#write(seq, json)
      const later = this.#failures.filter(([seq]) => seq > mark)
      this.#failures = later.length > 0 ? later : undefined
    }
    this.#runner.outbox.acknowledge(mark)
  }

  settle(seq: number): void {
    this.#replies?.forgetUpTo(seq)
  }

  /** False if there were none. */
  forgetReplies(): boolean {
    return this.#replies?.shed() ?? false
  }

  /** The user has changed, so nothing that was meant for the last one may be given out again. */
  purge(): void {
    this.#isPurged = true
    this.settle(Infinity)
    for (const seq of this.#predecessors?.disown() ?? []) {
      this.#writer.set(RUNNING + seq, null)
      this.#writer.set(REPLY + seq, null)
    }
  }

  #advance(seq: number): void {
    this.#mark = seq
    this.#writer.set(MARK, String(seq))
  }

  /** Waits for a one-way handler that an earlier connection is still running, unless its node is dead. */
  async #takeLock(): Promise<boolean> {
    const isWanted = (): boolean => !this.#lease.isLost && this.#runner.phase !== 'retired'
    if (this.#mayBeAhead && this.hasInherited) await this.#look()
    for (let wait = 2; this.#predecessors?.haveLock && isWanted(); wait *= 2) {
      await sleep(Math.min(wait, 200))
      await this.#look()
    }
    if (!isWanted()) return false
    if (await this.#lease.takeLock()) return isWanted()
    this.#events.conflicted()
    return false
  }

  #gap(seq: number): void {
    this.#runner.inbox.clear()
    // A client that is ahead on its return was told of progress that the backplane has since lost.
    if (this.#mayBeAhead) this.#events.lose(PARTLY_LOST)
    else this.#runner.line.violated(BAD_FRAME, `Expected number ${this.#mark + 1}, not ${seq}`)
  }

  #send(job: Job): Promise<void> {
    return this.#runner.jobs.run(job, (outcome) => {
      // The next action need not wait for the backplane. Only the acknowledgement does.
      if (job.storing) this.#writer.waitFor(job.storing)
      this.#advance(job.seq)
      if (!outcome.failure) return
      const json = encodeReply(job, outcome)
      this.#keptReplies.keep(job.seq, json, false)
      ;(this.#failures ??= []).push([job.seq, json])
    })
  }

  #request(job: Job): Promise<void> | undefined {
    const { jobs, pacer } = this.#runner
    this.#writer.set(RUNNING + job.seq, this.#lease.key)
    void jobs.run(job, (outcome) => {
      if (job.isWithdrawn) return this.#conclude(job)
      return this.#conclude(job, holdReply(pacer, job.action.type, encodeReply(job, outcome)))
    })
    return job.whenStarted()
  }

  async #conclude(job: Job, reply?: Parcel): Promise<void> {
    const { jobs, pacer } = this.#runner
    try {
      if (job.storing) await job.storing
    } finally {
      this.#writer.set(RUNNING + job.seq, null)
    }
    if (reply && job.isForPresentUser) this.#keptReplies.keep(job.seq, reply.text, true)
    const isStored = await this.#writer.save()
    jobs.forget(job)
    if (reply && isStored) this.#reply(job.seq, reply, job.replied)
    else if (reply) pacer.drop(reply)
  }

  #repeat(job: Job): Promise<void> | void {
    const { jobs, feed, pacer } = this.#runner
    const { seq, action } = job
    if (job.kind !== 'request') return
    const runner = this.#predecessors?.runnerOf(seq)
    if (runner === DEAD) {
      this.#predecessors?.takeOver(seq)
      return this.#request(job)
    }
    if (runner !== undefined) return this.#await(job)
    // If an earlier copy is still running here, it will answer for both.
    if (!jobs.forget(job) || job.isWithdrawn) return
    const json = this.#replies?.get(seq) ?? encodeFailure(action.type, FORGOTTEN)
    const reply = holdReply(pacer, action.type, json)
    feed.directHead().then(
      (head) => this.#reply(seq, reply, head),
      (error) => this.#events.crash(error),
    )
  }

  #reply(seq: number, reply: Parcel, after: Cursor | undefined): void {
    const { feed, pacer } = this.#runner
    feed.afterDirect(after, () => pacer.send(reply, (json) => this.#write(seq, json)))
  }

  #write(seq: number, json: string): void {
    this.#runner.outbox.push(`["reply",${seq},${json}]`)
  }

  /** Takes the request again once the connection that runs it has finished or died. */
  #await(job: Job): void {
    const runner = this.#runner
    if (this.#awaited?.has(job.seq)) return
    const isWatching = !!this.#awaited
    const awaited = (this.#awaited ??= new Map<number, Job>()).set(job.seq, job)
    runner.account.charge('received', job.weight)
    if (isWatching) return
    const watch = async (): Promise<void> => {
      for (let wait = 2; awaited.size > 0; wait *= 2) {
        await sleep(Math.min(wait, 200))
        if (runner.isOpen) await this.#look()
        for (const [seq, each] of awaited) {
          const isWanted = runner.isOpen && !each.isWithdrawn
          if (isWanted && this.#predecessors?.runnerOf(seq)) continue
          awaited.delete(seq)
          runner.account.charge('received', -each.weight)
          if (isWanted) runner.inbox.push(() => this.take(each), each)
          else runner.jobs.forget(each)
        }
      }
      this.#awaited = undefined
    }
    watch().catch((error) => this.#events.crash(error))
  }

  /** Learns how far the earlier connections have come. */
  async #look(): Promise<void> {
    const { record, wasLocked, finished, isForgotten } = await this.#predecessors!.look()
    if (isForgotten) return this.#events.lose(PARTLY_LOST)
    for (const seq of finished) {
      const json = record.get(REPLY + seq)
      if (json) this.#keptReplies.note(REPLY + seq, json)
    }
    if (!wasLocked) return
    this.#read(record)
    const mark = Number(record.get(MARK) ?? 0)
    if (mark > this.#mark) this.#runner.outbox.acknowledge((this.#mark = mark))
  }

  /** Only while this connection has run nothing, so that everything in the record is news. */
  #read(record: Map<string, string>): void {
    if (!this.#isPurged) {
      for (const [seq, json] of fieldsOf(record, REPLY)) this.#keptReplies.note(REPLY + seq, json)
    }
    // A client does not resend what is acknowledged, so it cannot ask for these.
    for (const [seq, json] of fieldsOf(record, FAILURE).sort(([a], [b]) => +a - +b)) {
      if (this.#keptReplies.note(FAILURE + seq, json)) this.#write(+seq, json)
    }
  }

  get #keptReplies(): Replies {
    const { account, node } = this.#runner
    return (this.#replies ??= new Replies(this.#writer, account, node.limits))
  }
}
