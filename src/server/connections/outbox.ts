import { afterTick } from '../timers'
import type { Link } from './link'

/** A write is cut at about this many characters, unless one item is longer. */
const MAX_WRITE = 2 ** 20

/**
 * A list of items to write, as its last item and the list before that. Outboxes that are given the same
 * items in one tick arrive at the same batch, so it is encoded once for all of them.
 */
class Batch {
  readonly before: Batch | undefined
  readonly item: string
  readonly size: number
  /** The batch that the last shared item made of this one. */
  next: Batch | undefined
  #encoder: unknown
  #packet: unknown

  constructor(before?: Batch, item = '') {
    this.before = before
    this.item = item
    this.size = before ? before.size + item.length + 1 : 0
  }

  packetFor({ encode }: Link, asFrames: boolean): unknown {
    if (this.#encoder !== encode) {
      const items = [this.item]
      for (let batch = this.before; batch?.before; batch = batch.before) items.push(batch.item)
      items.reverse()
      this.#packet = encode(asFrames ? [`[${items.join()}]`] : items)
      this.#encoder = encode
    }
    return this.#packet
  }
}

/** Flushes a server's outboxes together, once a tick. */
export class Flusher {
  // Each wire has an empty batch of its own to start from, since they write their items differently.
  frames = new Batch()
  messages = new Batch()
  #due: Outbox[] = []

  add(outbox: Outbox): void {
    if (this.#due.push(outbox) === 1) afterTick(this.#flush)
  }

  readonly #flush = (): void => {
    const due = this.#due
    this.#due = []
    this.frames.next = this.messages.next = undefined
    for (const outbox of due) outbox.flush()
  }
}

interface Owner {
  readonly host: { flusher: Flusher; limits: { maxBuffered: number } }
  readonly link: Link
  overflowed(): void
  crash(error: unknown): void
}

/** What one connection is to be sent in this tick: `reflex.v1` frames, or plain messages. */
export class Outbox {
  readonly #owner: Owner
  readonly #asFrames: boolean
  #full: Batch[] | undefined
  #last: Batch | undefined
  #ack = 0
  /** The size of an outsize write that may still be leaving, and is no sign of a slow reader. */
  #allowance = 0
  #isDue = false
  #isClosed = false

  constructor(owner: Owner, asFrames: boolean) {
    this.#owner = owner
    this.#asFrames = asFrames
  }

  /** Roughly the bytes that have not left yet. */
  get backlog(): number {
    const full = this.#full?.reduce((sum, { size }) => sum + size, 0) ?? 0
    return this.#owner.link.buffered + full + (this.#last?.size ?? 0)
  }

  /** `isShared` says that other outboxes are likely to get the same item next. */
  push(item: string, isShared?: boolean): void {
    if (this.#isClosed) return
    let batch = this.#last
    if (batch && batch.size + item.length > MAX_WRITE) {
      ;(this.#full ??= []).push(batch)
      batch = undefined
    }
    if (!batch) {
      const { flusher } = this.#owner.host
      batch = this.#asFrames ? flusher.frames : flusher.messages
      this.#schedule()
    }
    if (!isShared) this.#last = new Batch(batch, item)
    else this.#last = batch.next?.item === item ? batch.next : (batch.next = new Batch(batch, item))
  }

  /** Only a tick's highest acknowledgement is sent, after its other frames. */
  acknowledge(seq: number): void {
    this.#ack = seq
    this.#schedule()
  }

  flush(): void {
    if (this.#ack) this.push(`["ack",${this.#ack}]`)
    const full = this.#full
    const last = this.#last
    this.#full = this.#last = undefined
    this.#ack = 0
    this.#isDue = false
    try {
      if (full) for (const batch of full) this.#write(batch)
      if (last) this.#write(last)
    } catch (error) {
      this.#owner.crash(error)
    }
  }

  close(): void {
    this.#isClosed = true
    this.#full = this.#last = undefined
  }

  #schedule(): void {
    if (!this.#isDue) this.#owner.host.flusher.add(this)
    this.#isDue = true
  }

  #write(batch: Batch): void {
    if (this.#isClosed) return
    const { link, host } = this.#owner
    const { buffered } = link
    if (buffered === 0) this.#allowance = 0
    if (buffered > host.limits.maxBuffered + this.#allowance) return this.#owner.overflowed()
    link.write(batch.packetFor(link, this.#asFrames))
    if (batch.size > host.limits.maxBuffered / 4) {
      this.#allowance = Math.max(this.#allowance, link.buffered - buffered)
    }
  }
}
