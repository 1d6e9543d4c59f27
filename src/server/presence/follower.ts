import type { Topic } from '../extensions/extend'
import {
  type Claim,
  claimOf,
  type Entry,
  entryOf,
  fieldOf,
  JOINED,
  MEMBER,
  nodeOf,
  type Notice,
  SEEN,
  SWEEP,
  WRITES,
} from './record'

/** How long the other nodes get to write themselves again once the record is lost, in ms. */
const RECOVERY = 10_000
/** The most grace that a dead node's members get, so that they are gone within 30 s. */
const MAX_GRACE = 20_000

interface Peer {
  count: number
  /** Set while its node seems dead: when its members go. */
  deadline?: number
}

/** The room that a follower keeps up to date. */
interface Copy {
  readonly source: string
  readonly entries: ReadonlyMap<string, Entry>
  put(entry: Entry): void
  drop(claim: Claim): void
  /** Whether this source has written to a record that shows no sign of it. */
  isMissingFrom(record: Map<string, string>): boolean
  /** This source's members that are in the record, if that shows this count of its writes. */
  written(): { count: number; entries: Entry[] }
  /** A field in this source's name that is not one of its members. */
  disown(claim: Claim): void
  report(error: unknown): void
}

/** Follows what the other sources write. Notices are only a short cut: the record is the truth. */
export class Follower {
  readonly #topic: Topic
  readonly #copy: Copy
  readonly #isAlive: (nodeId: string) => Promise<boolean>
  readonly #grace: number
  readonly #peers = new Map<string, Peer>()
  #joined: string | null = null
  #isAlone = false
  #lostAt = -Infinity
  /** The notices that have come while the record is being read. */
  #heard: Notice[] | undefined
  #reading: Promise<unknown> = Promise.resolve()
  #next: Promise<void> | undefined

  constructor(
    topic: Topic,
    copy: Copy,
    isAlive: (nodeId: string) => Promise<boolean>,
    grace: number,
  ) {
    this.#topic = topic
    this.#copy = copy
    this.#isAlive = isAlive
    this.#grace = Math.min(grace, MAX_GRACE)
  }

  /** Whether the record had no other source when it was last read. */
  get isAlone(): boolean {
    return this.#isAlone
  }

  hear(text: string): void {
    // Its own are the most frequent, and need no parsing.
    if (!text.startsWith(JSON.stringify(this.#copy.source), 1))
      this.#take(JSON.parse(text) as Notice)
  }

  /** The record may have been lost, so a source that is missing from it has not yet left. */
  doubt(): void {
    this.#lostAt = performance.now()
    this.#readSoon()
  }

  /** Reads the record if a notice has been missed, or a node has died. */
  async check(): Promise<void> {
    const expected = new Map([[JOINED, this.#joined]])
    for (const [source, { count }] of this.#peers) expected.set(WRITES + source, String(count))
    const answers = await Promise.all([
      this.#topic.updateRecord(expected, new Map()),
      ...[...this.#peers.keys()].map((source) => this.#isAlive(nodeOf(source))),
    ])
    if (answers.includes(false)) await this.read()
  }

  /** Settles after a reading that began after this call. */
  read(): Promise<void> {
    if (!this.#next) {
      this.#next = this.#reading.then(() => this.#read())
      this.#reading = this.#next.catch(() => {})
    }
    return this.#next
  }

  #readSoon(): void {
    if (!this.#next) this.read().catch((error) => this.#copy.report(error))
  }

  #take(notice: Notice): void {
    if (this.#heard) return void this.#heard.push(notice)
    const [source, count, writes] = notice
    const peer = this.#peers.get(source)
    if (peer && count <= peer.count) return
    if (!peer || !writes || count > peer.count + 1) return this.#readSoon()
    for (const [field, value] of writes) if (value) this.#copy.put(entryOf(field, value))
    for (const [field, value] of writes) {
      if (value) continue
      const claim = claimOf(field)
      if (value === null) this.#copy.drop(claim)
      // The news of its successor was lost, and without that the member would flicker.
      else if (this.#copy.entries.get(claim.slot)?.turn === claim.turn) return this.#readSoon()
    }
    peer.count = count
  }

  async #read(): Promise<void> {
    const heard = (this.#heard = [] as Notice[])
    this.#next = undefined
    try {
      const written = this.#copy.written()
      const record = await this.#topic.getRecord()
      if (this.#copy.isMissingFrom(record)) this.#lostAt = performance.now()
      this.#joined = record.get(JOINED) ?? null
      const present = await this.#findSources(record)
      this.#isAlone = present.size === 0
      this.#apply(record, present)
      if (record.get(WRITES + this.#copy.source) !== String(written.count)) return
      // Their clients have left by way of another node, which took them out.
      for (const entry of written.entries) if (!record.has(fieldOf(entry))) this.#copy.drop(entry)
    } finally {
      this.#heard = undefined
      for (const notice of heard) this.#take(notice)
    }
  }

  /** Brings the peers up to date, and gives those of the record whose members count. */
  async #findSources(record: Map<string, string>): Promise<Set<string>> {
    const sources = [...record.keys()]
      .filter((field) => field.startsWith(WRITES))
      .map((field) => field.slice(WRITES.length))
      .filter((source) => source !== this.#copy.source)
    const living = await Promise.all(sources.map((source) => this.#isAlive(nodeOf(source))))
    const now = Date.now()
    const present = sources.filter((source, index) => {
      const seen = Math.min(Number(record.get(SEEN + source) ?? 0), now)
      const deadline = living[index]
        ? undefined
        : (this.#peers.get(source)?.deadline ?? seen + SWEEP + this.#grace)
      this.#peers.set(source, { count: Number(record.get(WRITES + source)), deadline })
      if (deadline === undefined || now < deadline) return true
      this.#bury(source, record)
      return false
    })
    if (performance.now() - this.#lostAt > RECOVERY) {
      for (const source of this.#peers.keys())
        if (!present.includes(source)) this.#peers.delete(source)
    }
    return new Set(present)
  }

  #apply(record: Map<string, string>, present: Set<string>): void {
    const copy = this.#copy
    for (const [field, value] of record) {
      if (!field.startsWith(MEMBER)) continue
      const entry = entryOf(field, value)
      if (present.has(entry.source)) copy.put(entry)
      else if (entry.source === copy.source && copy.entries.get(entry.slot)?.turn !== entry.turn) {
        copy.disown(entry)
      }
    }
    for (const entry of copy.entries.values()) {
      const { source } = entry
      if (source === copy.source) continue
      if (present.has(source) ? !record.has(fieldOf(entry)) : !this.#peers.has(source))
        copy.drop(entry)
    }
  }

  /** Clears a dead source out of the record, unless it has shown life after all. */
  #bury(source: string, record: Map<string, string>): void {
    const changes = new Map([WRITES, SEEN].map((kind) => [kind + source, null]))
    for (const [field, value] of record)
      if (value.startsWith(`${source}\n`)) changes.set(field, null)
    const expected = new Map([[SEEN + source, record.get(SEEN + source) ?? null]])
    this.#peers.delete(source)
    this.#topic.updateRecord(expected, changes).catch((error) => this.#copy.report(error))
  }
}
