import { BAD_FRAME, SESSION_LOST } from '../../protocol/closeCodes'
import type { Cursor } from '../backplanes/types'
import { NOBODY } from '../connections/client'
import type { ReliableConnection } from '../connections/reliable'
import { encodeReply } from '../handlers/handle'
import type { Job } from '../handlers/job'
import { nodeOf } from '../host'
import { sleep } from '../timers'
import { FAILURE, fieldsOf, FORGOTTEN, LOCK, MARK, REPLY, RUNNING } from './record'
import { Replies } from './replies'
import type { Session } from './session'

/** In place of the key of a connection whose node has died. */
const DEAD = ''

/** A session's numbered actions: each is run once, whichever connection it arrives on and however often. */
export class Upstream {
  readonly #connection: ReliableConnection
  readonly #session: Session
  #replies: Replies | undefined
  /** The earlier connection that had the lock when the record was last read. */
  #holder: string | undefined
  /** The requests that earlier connections were running then, and who ran each. */
  #inherited: Map<number, string> | undefined
  /** Those among them that the client has asked for again. */
  #awaited: Map<number, Job> | undefined
  /** Whether the session was resumed, and the client has sent nothing new since. */
  #mayBeAhead: boolean
  #isPurged = false

  constructor(connection: ReliableConnection, session: Session, record: Map<string, string>) {
    this.#connection = connection
    this.#session = session
    this.#mayBeAhead = record.size > 0
    this.#holder = record.get(LOCK)
    session.mark = Number(record.get(MARK) ?? 0)
    this.#read(record, true)
  }

  get hasInherited(): boolean {
    return this.#holder !== undefined || !!this.#inherited?.size
  }

  /** A `send` or a `request`, in its turn. */
  async take(job: Job): Promise<void> {
    const session = this.#session
    if (!this.#keepLock() && !(await this.#takeLock())) return void this.#connection.forget(job)
    if (job.seq <= session.mark) return this.#repeat(job)
    if (job.seq > session.mark + 1) return this.#gap(job.seq)
    this.#mayBeAhead = false
    if (!job.isRequest) return this.#send(job)
    session.advance(job.seq)
    return this.#request(job)
  }

  async cancel(seq: number): Promise<void> {
    if (!this.#keepLock() && !(await this.#takeLock())) return
    const session = this.#session
    if (seq === session.mark + 1) session.advance(seq)
    this.#replies?.forget(seq)
    if (this.#inherited?.has(seq)) session.notify('cancel', seq)
  }

  settle(seq: number): void {
    this.#replies?.forgetUpTo(seq)
  }

  /** The user has changed, so nothing that was meant for the last one may be given out again. */
  purge(): void {
    this.#isPurged = true
    this.settle(Infinity)
    for (const seq of this.#inherited?.keys() ?? []) {
      this.#session.set(RUNNING + seq, null)
      this.#session.set(REPLY + seq, null)
    }
    this.#inherited = undefined
  }

  #keepLock(): boolean {
    return !this.#session.isLost && this.#session.keepLock()
  }

  /** Waits for a one-way handler that an earlier connection is still running, unless its node is dead. */
  async #takeLock(): Promise<boolean> {
    const isWanted = (): boolean => !this.#session.isLost && !this.#connection.isRetired
    if (this.#mayBeAhead && this.hasInherited) await this.#refresh()
    for (let wait = 2; this.#holder !== undefined && isWanted(); wait *= 2) {
      await sleep(Math.min(wait, 200))
      await this.#refresh()
    }
    return isWanted() && (await this.#session.takeLock()) && isWanted()
  }

  #gap(seq: number): void {
    const connection = this.#connection
    connection.inbox.clear()
    // A client that is ahead on its return was told of progress that the backplane has since lost.
    if (this.#mayBeAhead) connection.close(SESSION_LOST, 'The server has lost part of the session')
    else connection.violated(BAD_FRAME, `Expected number ${this.#session.mark + 1}, not ${seq}`)
  }

  #send(job: Job): Promise<void> {
    const session = this.#session
    return this.#connection.run(job, (outcome) => {
      // The next action need not wait for the backplane. Only the acknowledgement does.
      if (job.storing) session.waitFor(job.storing)
      session.advance(job.seq)
      if (!outcome.failure) return
      const json = encodeReply(job, outcome)
      this.#keptReplies.keep(job.seq, json, false)
      this.#reply(job.seq, json)
    })
  }

  #request(job: Job): Promise<void> | undefined {
    const connection = this.#connection
    const session = this.#session
    const { identity } = connection
    session.set(RUNNING + job.seq, session.key)
    void connection.run(job, async (outcome) => {
      const json = job.isWithdrawn ? undefined : encodeReply(job, outcome)
      try {
        if (job.storing) await job.storing
      } finally {
        session.set(RUNNING + job.seq, null)
      }
      const isSameUser = identity === connection.identity || identity === NOBODY
      if (json && isSameUser) this.#keptReplies.keep(job.seq, json, true)
      const isStored = await session.save()
      connection.forget(job)
      if (json && isStored) this.#reply(job.seq, json, job.replied)
    })
    return job.whenStarted()
  }

  #repeat(job: Job): Promise<void> | void {
    const connection = this.#connection
    const { seq } = job
    const runner = this.#inherited?.get(seq)
    if (!job.isRequest) return
    if (runner === DEAD) {
      this.#inherited?.delete(seq)
      return this.#request(job)
    }
    if (runner !== undefined) return this.#await(job)
    // If an earlier copy is still running here, it will answer for both.
    if (!connection.forget(job) || job.isWithdrawn) return
    const json = this.#replies?.get(seq) ?? encodeReply(job, { failure: FORGOTTEN })
    connection.directHead().then(
      (head) => this.#reply(seq, json, head),
      (error) => connection.crash(error),
    )
  }

  #reply(seq: number, json: string, after?: Cursor): void {
    const { downstream, outbox } = this.#connection
    downstream.afterDirect(after, () => outbox.push(`["reply",${seq},${json}]`))
  }

  /** Takes the request again once the connection that runs it has finished or died. */
  #await(job: Job): void {
    if (this.#awaited) return void this.#awaited.set(job.seq, job)
    const connection = this.#connection
    const awaited = (this.#awaited = new Map([[job.seq, job]]))
    const watch = async (): Promise<void> => {
      for (let wait = 2; awaited.size > 0 && connection.isOpen; wait *= 2) {
        await sleep(Math.min(wait, 200))
        if (connection.isOpen) await this.#refresh()
        for (const [seq, each] of awaited) {
          if (this.#inherited?.get(seq) && !each.isWithdrawn) continue
          awaited.delete(seq)
          if (connection.isOpen && !each.isWithdrawn) connection.inbox.push(() => this.take(each))
          else connection.forget(each)
        }
      }
      this.#awaited = undefined
    }
    watch().catch((error) => connection.crash(error))
  }

  /** Learns how far the earlier connections have come. */
  async #refresh(): Promise<void> {
    const session = this.#session
    const { node } = this.#connection.host.hub
    const keys = [this.#holder, ...(this.#inherited?.values() ?? [])]
    const nodes = [...new Set(keys.flatMap((key) => (key ? nodeOf(key) : [])))]
    // In this order, so that the record holds all that a dead node ever wrote.
    const alive = await Promise.all(nodes.map((id) => node.isAlive(id)))
    const record = await node.getRecord(session.stream)
    const isDead = (key: string): boolean => alive[nodes.indexOf(nodeOf(key))] === false

    const holder = this.#holder
    this.#read(record, holder !== undefined)
    for (const [seq, key] of this.#inherited ?? []) if (isDead(key)) this.#inherited?.set(seq, DEAD)
    if (holder === undefined) return
    if (record.get(LOCK) !== holder || isDead(holder)) this.#holder = undefined
    session.mark = Math.max(session.mark, Number(record.get(MARK) ?? 0))
    this.#connection.stored(session.mark)
  }

  /** With `isAll`, this connection has run nothing yet, so everything in the record is news. */
  #read(record: Map<string, string>, isAll: boolean): void {
    for (const seq of this.#inherited?.keys() ?? []) {
      if (record.has(RUNNING + seq)) continue
      this.#inherited?.delete(seq)
      const json = record.get(REPLY + seq)
      if (json) this.#keptReplies.note(REPLY + seq, json)
    }
    if (!isAll) return
    if (!this.#isPurged) {
      for (const [seq, key] of fieldsOf(record, RUNNING)) {
        if (!this.#inherited?.has(+seq)) (this.#inherited ??= new Map()).set(+seq, key)
      }
      for (const [seq, json] of fieldsOf(record, REPLY)) this.#keptReplies.note(REPLY + seq, json)
    }
    // A client does not resend what is acknowledged, so it cannot ask for these.
    for (const [seq, json] of fieldsOf(record, FAILURE).sort(([a], [b]) => +a - +b)) {
      if (this.#keptReplies.note(FAILURE + seq, json)) this.#reply(+seq, json)
    }
  }

  get #keptReplies(): Replies {
    return (this.#replies ??= new Replies(this.#session, this.#connection.host.limits))
  }
}
