import type { Topic } from '../extensions/extend'
import { unref } from '../timers'
import { Audience } from './audience'
import { Follower } from './follower'
import type { Settings } from './options'
import { type Claim, type Entry, fieldOf, SWEEP, WRITES } from './record'
import { Writer } from './writer'

/** What the rooms of one node share. */
export interface Surroundings {
  readonly settings: Settings
  readonly isAlive: (nodeId: string) => Promise<boolean>
  readonly report: (error: unknown) => void
}

/**
 * One node's copy of a room's members, for as long as it has members of its own or is held. A client
 * has one member, that of its latest link, so nothing that an earlier link does can touch it.
 */
export class Room {
  readonly source: string
  readonly entries = new Map<string, Entry>()
  readonly audience: Audience
  /** Settles once the other nodes' members are known. */
  readonly ready: Promise<void>
  readonly report: (error: unknown) => void
  readonly #topic: Topic
  readonly #grace: number
  readonly #writer: Writer
  readonly #follower: Follower
  readonly #forget: () => void
  /** The slots of this node's members, each with its timer while its link is down. */
  readonly #own = new Map<string, ReturnType<typeof setTimeout> | undefined>()
  #subscription: ReturnType<Topic['subscribe']>
  #holds = 0
  #hasMetStranger = false
  #phase: 'open' | 'sweeping' | 'ended' = 'open'

  constructor(
    name: string,
    source: string,
    topic: Topic,
    around: Surroundings,
    forget: () => void,
  ) {
    const { grace, maxMembers } = around.settings
    this.source = source
    this.report = around.report
    this.audience = new Audience(name, this.entries, maxMembers)
    this.#topic = topic
    this.#grace = grace
    this.#forget = forget
    this.#writer = new Writer(topic, this)
    this.#follower = new Follower(topic, this, around.isAlive, grace)
    this.#subscription = this.#subscribe()
    this.ready = this.#subscription.ready.then(() => this.#follower.read())
  }

  /** Keeps the room on this node until the function that it returns is called. */
  hold(): () => void {
    this.#holds++
    return () => {
      this.#holds--
      this.#endIfUnused()
    }
  }

  /** Reads the record, which may be ahead of the notices. */
  refresh(): Promise<void> {
    return this.#follower.read()
  }

  /** Asked for a client that was here before. Once one is unknown, so may the others be. */
  mayLackMembers({ slot }: Claim): boolean {
    return (this.#hasMetStranger ||= !this.entries.has(slot))
  }

  put(entry: Entry): void {
    const { slot, turn } = entry
    const old = this.entries.get(slot)
    const isOwn = entry.source === this.source
    const loser = old && old.turn !== turn && (old.turn < turn ? old : entry)
    // Either side clears the earlier link away, since the other may be dead or may not have heard.
    if (loser && (isOwn || this.#own.has(slot))) this.#writer.set(fieldOf(loser), false)
    if (loser === entry) return
    this.entries.set(slot, entry)
    clearTimeout(this.#own.get(slot))
    if (isOwn) {
      this.#own.set(slot, undefined)
      this.#writer.set(fieldOf(entry), entry)
    } else if (this.#own.delete(slot)) this.#endIfUnused()
    const isWhole = old?.who !== entry.who
    if (isWhole || old.data !== entry.data) this.audience.changed(slot, isWhole)
  }

  /** Forgets the member of a link that has left, or of an earlier one. */
  drop({ slot, turn }: Claim): void {
    const entry = this.entries.get(slot)
    if (!entry || entry.turn > turn) return
    this.entries.delete(slot)
    this.audience.changed(slot, true)
    clearTimeout(this.#own.get(slot))
    if (!this.#own.delete(slot)) return
    // Even if another node has said so: a late notice from here may have brought it back there.
    this.disown(entry)
    this.#endIfUnused()
  }

  /** Removes the member of this link or of an earlier one, on whichever node it is. */
  remove({ slot, turn }: Claim): void {
    const entry = this.entries.get(slot)
    if (!entry || entry.turn > turn) return
    this.disown(entry)
    this.drop(entry)
  }

  /** Removes a client's member, on whichever node it is. */
  expel(clientId: string): void {
    const start = `${JSON.stringify(clientId)},`
    for (const entry of this.entries.values()) if (entry.who.startsWith(start)) this.remove(entry)
  }

  /** Removes a link's member unless its client is back in time. */
  linger(claim: Claim): void {
    const { slot, turn } = claim
    if (this.entries.get(slot)?.turn !== turn || !this.#own.has(slot)) return
    clearTimeout(this.#own.get(slot))
    this.#own.set(slot, unref(setTimeout(() => this.remove(claim), this.#grace)))
  }

  disown(claim: Claim): void {
    const hasSuccessor = (this.entries.get(claim.slot)?.turn ?? -Infinity) > claim.turn
    this.#writer.set(fieldOf(claim), hasSuccessor ? false : null)
  }

  written(): ReturnType<Writer['written']> {
    return this.#writer.written()
  }

  own(): Entry[] {
    return [...this.#own.keys()].map((slot) => this.entries.get(slot)!)
  }

  isMissingFrom(record: Map<string, string>): boolean {
    return this.#writer.hasWritten && !record.has(WRITES + this.source)
  }

  /** Subscribes afresh, since a node that thought the room empty may have discarded it. */
  async lost(): Promise<void> {
    if (this.#phase === 'ended') return
    const old = this.#subscription
    this.#subscription = this.#subscribe()
    old.end()
    this.#follower.doubt()
    await this.#subscription.ready
  }

  sweep(): void {
    if (this.#phase !== 'open') return
    this.#phase = 'sweeping'
    void Promise.all([this.#writer.flush(), this.#follower.check()])
      .catch(this.report)
      .then(() => this.#phase === 'sweeping' && (this.#phase = 'open'))
  }

  /** Leaves its members in the record, where the other nodes give them their grace. */
  async close(): Promise<void> {
    if (this.#own.size === 0) return this.#end()
    this.#phase = 'ended'
    for (const timer of this.#own.values()) clearTimeout(timer)
    // The others allow for a sweep that a dead node did not live to make.
    await this.#writer.flush(Date.now() - SWEEP)
    this.#subscription.end()
  }

  #subscribe(): ReturnType<Topic['subscribe']> {
    return this.#topic.subscribe(
      (text) => this.#follower.hear(text),
      () => {
        if (this.#phase === 'ended') return
        this.#follower.doubt()
        void this.#writer.flush()
      },
    )
  }

  get #isUnused(): boolean {
    return this.#holds === 0 && this.#own.size === 0 && this.#phase !== 'ended'
  }

  #endIfUnused(): void {
    if (!this.#isUnused) return
    // Its last words come first: a successor on this node may write the same fields.
    this.#writer
      .flush()
      .then(() => (this.#isUnused ? this.#end() : undefined))
      .catch(this.report)
  }

  async #end(): Promise<void> {
    this.#phase = 'ended'
    this.#forget()
    let isEmpty = false
    try {
      await this.#writer.retire()
      // Of two nodes that leave together, at least one reads that the other has gone.
      await this.#follower.read()
      isEmpty = this.#follower.isAlone
    } finally {
      this.#subscription.end(isEmpty)
    }
  }
}
