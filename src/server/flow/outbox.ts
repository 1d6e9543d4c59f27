import type { Link } from '../connections/link'
import type { Limits } from '../limits'
import { sleep } from '../timers'
import { Backlog } from './backlog'
import { asTheyAre, type Batch, type Framing } from './batch'
import type { Budget } from './budget'
import type { Flusher } from './flusher'
import { Gauge } from './gauge'

/** A write is cut at about this many characters, unless one item is longer. */
const MAX_WRITE = 2 ** 20

interface Shared {
  readonly flusher: Flusher
  readonly budget: Budget
  readonly limits: Limits
}

export interface OutboxOwner {
  /** Asked before each tick's writes. */
  mayWrite(): boolean
  overflowed(): void
  crash(error: unknown): void
}

/**
 * What one connection is to be sent in this tick. Live messages are pushed whatever waits, up to
 * `maxBuffered`. What can wait asks for `room` first, and what can be dropped is only offered.
 */
export class Outbox {
  framing: Framing
  readonly #shared: Shared
  readonly #link: Link
  readonly #owner: OutboxOwner
  #full: Batch[] | undefined
  #last: Batch | undefined
  #ack = 0
  /** The size of an outsize write that may still be leaving, and is no sign of a slow reader. */
  #allowance = 0
  #written = 0
  #backlog: Backlog | undefined
  #gauge: Gauge | undefined
  #state: 'idle' | 'due' | 'closed' = 'idle'

  constructor(shared: Shared, link: Link, framing: Framing, owner: OutboxOwner) {
    this.#shared = shared
    this.#link = link
    this.framing = framing
    this.#owner = owner
  }

  /** Roughly the bytes that have been given to the link. */
  get written(): number {
    return this.#written
  }

  /** Roughly the bytes that have not left yet. */
  get waiting(): number {
    const full = this.#full?.reduce((sum, { size }) => sum + size, 0) ?? 0
    return this.#link.buffered + full + (this.#last?.size ?? 0)
  }

  /** How much of what can wait is let out at a time. */
  get pageSize(): number {
    return Math.min(2 ** 19, this.#shared.limits.maxBuffered / 4)
  }

  get hasRoom(): boolean {
    return this.#state === 'closed' || this.waiting <= this.pageSize
  }

  async room(): Promise<void> {
    for (let wait = 1; !this.hasRoom; wait *= 2) await sleep(Math.min(wait, 100))
  }

  /** `isShared` says that other outboxes are likely to get the same item next. */
  push(item: string, isShared?: boolean): void {
    if (this.#state === 'closed') return
    let batch = this.#last
    if (batch && batch.size + item.length > MAX_WRITE) {
      ;(this.#full ??= []).push(batch)
      batch = undefined
    }
    if (!batch) {
      batch = this.#shared.flusher.emptyBatch(this.framing === asTheyAre)
      this.#schedule()
    }
    this.#last = batch.with(item, isShared)
  }

  /** Pushes a shared item only if it would hold nothing up. */
  offer(item: string): boolean {
    if (this.#state === 'closed' || this.waiting > this.pageSize / 8) return false
    if (this.#link.ping) {
      const gauge = (this.#gauge ??= new Gauge())
      if (!gauge.hasRoom) return false
      gauge.add(item.length)
    }
    this.push(item, true)
    return true
  }

  /** The client has answered the ping with this position. */
  reached(position: number): void {
    this.#gauge?.answered(position)
    this.#probe()
  }

  /** Only a tick's highest acknowledgement is sent, after its other frames. */
  acknowledge(seq: number): void {
    this.#ack = seq
    this.#schedule()
  }

  flush(): void {
    if (this.#state === 'closed' || !this.#owner.mayWrite()) return
    if (this.#ack) this.push(`["ack",${this.#ack}]`)
    const full = this.#full
    const last = this.#last
    this.#full = this.#last = undefined
    this.#ack = 0
    this.#state = 'idle'
    try {
      if (full) for (const batch of full) this.#write(batch)
      if (last) this.#write(last)
      this.#probe()
    } catch (error) {
      this.#owner.crash(error)
    }
  }

  /** Gives the node back the memory of what has left. */
  settle(): void {
    if (!this.#backlog) return
    const buffered = this.#state === 'closed' ? 0 : this.#link.buffered
    this.#backlog.settle(buffered)
    if (buffered === 0) this.#backlog = undefined
  }

  /** Drops what is not written yet, and takes nothing more. */
  close(): void {
    this.#state = 'closed'
    this.#full = this.#last = undefined
    this.settle()
  }

  #schedule(): void {
    if (this.#state !== 'idle') return
    this.#state = 'due'
    this.#shared.flusher.add(this)
  }

  #probe(): void {
    const position = this.#state === 'idle' ? this.#gauge?.nextProbe() : undefined
    if (position !== undefined) this.#link.ping?.(position)
  }

  #write(batch: Batch): void {
    if (this.#state === 'closed') return
    const link = this.#link
    const { budget, limits } = this.#shared
    const { buffered } = link
    if (buffered === 0) this.#allowance = 0
    if (buffered > limits.maxBuffered + this.#allowance) return this.#owner.overflowed()
    const { packet, load } = batch.encodedFor(link, this.framing)
    link.write(packet)
    this.#written += batch.size
    const added = link.buffered - buffered
    if (added <= 0) return
    if (batch.size > limits.maxBuffered / 4) this.#allowance = Math.max(this.#allowance, added)
    ;(this.#backlog ??= new Backlog(budget)).add(load, added)
  }
}
