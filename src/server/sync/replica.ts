import { backoff } from '../../protocol/backoff'
import type { Failure } from '../../protocol/failure'
import { UNKNOWN_FATE } from '../../protocol/sync'
import { outcomeOf } from '../monitor'
import { afterTick } from '../timers'
import { type Batch, type Change, type Edit, failureOf, prepareBatch } from './batch'
import { diff } from './diff'
import { type Head, isStoredAs, readHead, Unreadable } from './head'
import type { Context } from './judge'
import { type Claim, follow, type Saved, savedText } from './notices'
import { Row } from './row'
import { Turns } from './turns'

export interface ReplicaEvents {
  /** There is a new head. Without `isStep`, the change is all that is known of the revisions between. */
  advanced(head: Head, change: Change, isStep: boolean): void
  /** The actions of a revision that was read from the store before its notice came. */
  heardLate(revision: number, change: Change): void
  failed(failure: Failure): void
  notify(text: string): void
  idle(): void
}

/** How long the loser of a race waits for the winner's notice before it reads the store, in ms. */
const NOTICE_WAIT = 50
const MAX_NOTICES = 256

const CLOSED: Failure = { code: 'unavailable', message: 'The server is closed' }

/**
 * A node's copy of one document. One loop does all that touches it, a step at a time: follow the
 * other nodes, read the store, judge and save. `head` is only ever a revision that has been stored.
 */
export class Replica {
  readonly #context: Context
  readonly #key: string
  readonly #events: ReplicaEvents
  readonly #row: Row
  readonly #turns: Turns
  #head: Head | undefined
  #queue: Edit[] = []
  #notices: Saved[] = []
  /** Those who wait for a head that is no older than their call. */
  #readers: (() => void)[] = []
  #isStale = true
  /** A batch whose save threw, and so may be in the store. */
  #doubtful: { base: Head; batch: Batch } | undefined
  /** The revisions that a read of the store passed over, whose actions have not been told. */
  readonly #skipped = new Set<number>()
  /** Notices that did not follow from the head. Their actions are told once the store is read. */
  readonly #early: Saved[] = []
  #isRunning = false
  #wake: (() => void) | undefined

  constructor(context: Context, key: string, events: ReplicaEvents) {
    this.#context = context
    this.#key = key
    this.#events = events
    this.#row = new Row(context, key)
    this.#turns = new Turns(context.services.nodeId)
  }

  get head(): Head | undefined {
    return this.#head
  }

  get isBusy(): boolean {
    return this.#isRunning
  }

  submit(edit: Edit): void {
    this.#queue.push(edit)
    this.#start()
  }

  /** Reads the store again. It gives a function that withdraws `then`. */
  refresh(then?: () => void): () => void {
    if (then) this.#readers.push(then)
    this.#isStale = true
    this.#start()
    return () => void (this.#readers = this.#readers.filter((each) => each !== then))
  }

  hear(notice: Saved | Claim): void {
    if (notice.kind === 'claim') return this.#turns.claimed(notice)
    this.#turns.served(notice.node)
    if (this.#notices.length < MAX_NOTICES) this.#notices.push(notice)
    else this.#isStale = true
    this.#wake?.()
    this.#start()
  }

  #start(): void {
    if (this.#isRunning) return
    this.#isRunning = true
    // After this tick, so that the edits which arrive together are saved together.
    afterTick(() => void this.#run())
  }

  async #run(): Promise<void> {
    const { services } = this.#context
    let failures = 0
    while (this.#isStale || this.#notices.length > 0 || this.#queue.length > 0) {
      if (services.isClosed()) {
        this.#fail(CLOSED)
        break
      }
      try {
        this.#followNotices()
        if (this.#isStale || !this.#head) await this.#load()
        if (this.#queue.length > 0 && !this.#notices.length) await this.#save(this.#head!)
        if (!this.#doubtful && !this.#turns.hasLost) failures = 0
      } catch (error) {
        const isMigration = error instanceof Unreadable && error.code === 'migration-failed'
        services.monitor.report(error, { raisedBy: isMigration ? 'migrate' : 'store' })
        if (error instanceof Unreadable) this.#fail({ code: error.code, message: error.message })
        else if (!(await this.#backOff(++failures))) break
      }
    }
    this.#turns.idle()
    this.#isRunning = false
    this.#events.idle()
  }

  /** False if nobody waits for the store. */
  async #backOff(failures: number): Promise<boolean> {
    this.#isStale = true
    // Else each reconnection during an outage would leave another copy of a client's edits.
    const gone = this.#queue.filter(({ source }) => source.isGone)
    this.#queue = this.#queue.filter(({ source }) => !source.isGone)
    for (const edit of gone) edit.done?.()
    if (this.#queue.length + this.#readers.length === 0) return false
    const wait = backoff(failures, { minDelay: 50, maxDelay: 2000 })
    await new Promise((resolve) => setTimeout(resolve, wait))
    return true
  }

  #followNotices(): void {
    for (const notice of this.#notices.splice(0)) {
      const base = this.#head
      const head = base && follow(base, notice, this.#context.settings.version)
      if (head) this.#advance(head, notice.step!.change, true)
      else if (this.#skipped.delete(notice.revision)) {
        if (notice.step) this.#events.heardLate(notice.revision, notice.step.change)
      } else if (notice.stamp !== base?.stamp) {
        this.#isStale = true
        if (base && notice.step && notice.revision > base.revision) this.#early.push(notice)
      }
    }
  }

  async #load(): Promise<void> {
    const { settings } = this.#context
    const readers = new Set(this.#readers)
    const early = this.#early.splice(0)
    this.#isStale = false
    const stored = await this.#row.load()
    const [base, doubtful] = [this.#head, this.#doubtful]
    if (
      base &&
      base === doubtful?.base &&
      isStoredAs(doubtful.batch.head, stored, settings.version)
    ) {
      this.#commit(base, doubtful.batch)
    } else if (!base || !isStoredAs(base, stored, settings.version)) {
      const head = readHead(stored, settings, base)
      const patch = (base && diff(base.state.value, head.state.value)) ?? null
      this.#noteSkipped(base?.revision ?? head.revision, head.revision)
      this.#advance(head, { patch, actions: [], entries: [] }, false)
    }
    for (const { revision, step } of early) {
      if (this.#skipped.delete(revision)) this.#events.heardLate(revision, step!.change)
    }
    const served = this.#readers.filter((each) => readers.has(each))
    this.#readers = this.#readers.filter((each) => !readers.has(each))
    for (const reader of served) reader()
  }

  #noteSkipped(from: number, to: number): void {
    if (to <= from || this.#skipped.size > MAX_NOTICES) this.#skipped.clear()
    for (let at = Math.max(from, to - MAX_NOTICES) + 1; at <= to; at++) this.#skipped.add(at)
  }

  async #save(base: Head): Promise<void> {
    const { delay } = this.#turns
    if (delay > 0) return this.#pause(delay)
    const edits = [...this.#queue]
    const started = performance.now()
    const batch = await prepareBatch(this.#context, this.#key, base, edits)
    if (batch) {
      const judged = performance.now()
      if (this.#context.services.isClosed()) return
      if (!(await this.#trySave(base, batch))) return this.#lose(base, performance.now() - started)
      this.#turns.won(performance.now() - judged)
      this.#commit(base, batch)
    }
    this.#doubtful = undefined
    for (const edit of this.#queue.splice(0, edits.length))
      edit.done?.(failureOf(edit, base, batch))
  }

  async #trySave(base: Head, batch: Batch): Promise<boolean> {
    try {
      if (await this.#row.save(base, batch.head)) return true
      if (!this.#doubtful) for (const edit of batch.outcomes.keys()) edit.source.giveBack?.(edit)
      return false
    } catch (error) {
      this.#doubtful = { base, batch }
      for (const edit of batch.outcomes.keys()) edit.since = Math.min(edit.since, base.revision)
      throw error
    }
  }

  async #lose(base: Head, took: number): Promise<void> {
    const isAgain = this.#turns.hasLost
    this.#events.notify(JSON.stringify(this.#turns.lost(base.revision, took)))
    if (this.#notices.length === 0) await this.#pause(isAgain ? 1 : NOTICE_WAIT)
    this.#followNotices()
    if (this.#head === base) this.#isStale = true
  }

  /** Waits, unless another node's save is heard of first. */
  #pause(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, ms)
      this.#wake = () => resolve(clearTimeout(timer))
    })
  }

  #commit(base: Head, batch: Batch): void {
    const { settings, services } = this.#context
    this.#doubtful = undefined
    this.#events.notify(savedText(services.nodeId, settings.version, base, batch))
    this.#advance(batch.head, batch.change, true)
    for (const [{ source, proposal, receivedAt }, failure] of batch.outcomes) {
      const type = 'type' in proposal ? proposal.type : undefined
      const outcome = failure?.code === 'reducer-failed' ? 'failed' : outcomeOf(failure)
      if (source.client) services.monitor.handled(source.client.id, type, receivedAt, outcome)
    }
  }

  #advance(head: Head, change: Change, isStep: boolean): void {
    this.#head = head
    this.#events.advanced(head, change, isStep)
  }

  #fail(failure: Failure): void {
    this.#head = this.#doubtful = undefined
    this.#readers = []
    this.#notices = []
    this.#isStale = false
    this.#events.failed(failure)
    for (const { done, since } of this.#queue.splice(0))
      done?.(since < Infinity ? UNKNOWN_FATE : failure)
  }
}
