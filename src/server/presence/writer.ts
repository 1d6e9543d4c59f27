import type { Topic } from '../extensions/extend'
import { Pace } from './pace'
import {
  type Entry,
  fieldOf,
  JOINED,
  type Notice,
  SEEN,
  valueOf,
  type Write,
  WRITES,
} from './record'

/** The least time between two writes, in ms. */
const INTERVAL = 25
/** Past this many characters, the other nodes read the record instead. */
const MAX_NOTICE = 2 ** 20

interface Author {
  readonly source: string
  own(): Iterable<Entry>
  /** The record no longer has what was written. It settles once the record can be written again. */
  lost(): Promise<unknown>
  report(error: unknown): void
}

/** Keeps one source's part of a room's record up to date, with one write under way at a time. */
export class Writer {
  readonly #topic: Topic
  readonly #author: Author
  readonly #pace = new Pace(
    () => void this.flush(),
    () => INTERVAL,
  )
  #waiting = new Map<string, Entry | null | false>()
  #count = 0
  /** Whether the record is thought to have all of the writes so far. */
  #isStored = false
  #isRetired = false
  #writing: Promise<void> | undefined

  constructor(topic: Topic, author: Author) {
    this.#topic = topic
    this.#author = author
  }

  get hasWritten(): boolean {
    return this.#count > 0
  }

  written(): { count: number; entries: Entry[] } {
    const entries = [...this.#author.own()].filter((entry) => !this.#waiting.has(fieldOf(entry)))
    return { count: this.#count, entries }
  }

  set(field: string, value: Entry | null | false): void {
    this.#waiting.set(field, value)
    this.#pace.ask()
  }

  /** Writes what waits. With nothing to write it still shows life, and so learns of a lost record. */
  async flush(time = Date.now()): Promise<void> {
    while (this.#writing) await this.#writing
    this.#pace.cancel()
    if (this.#isRetired || (this.#count === 0 && this.#waiting.size === 0)) return
    this.#writing = this.#write(time)
      .catch((error) => this.#author.report(error))
      .finally(() => (this.#writing = undefined))
    return this.#writing
  }

  /** Takes the source out of the record. It has no members by then. */
  async retire(): Promise<void> {
    const { source } = this.#author
    const fields = [WRITES + source, SEEN + source, ...this.#waiting.keys()]
    this.#isRetired = true
    if (this.#count === 0 && this.#waiting.size === 0) return
    await this.#topic.updateRecord(new Map(), new Map(fields.map((field) => [field, null])))
  }

  async #write(time: number): Promise<void> {
    const { source } = this.#author
    const isWhole = !this.#isStored
    const expected = new Map(isWhole ? [] : [[WRITES + source, String(this.#count)]])
    const waiting = this.#waiting
    this.#waiting = new Map()
    if (isWhole) for (const entry of this.#author.own()) waiting.set(fieldOf(entry), entry)
    const writes = [...waiting].map(([field, entry]): Write => [field, entry && valueOf(entry)])
    const isNews = isWhole || writes.length > 0
    if (isNews) this.#count++

    const changes = new Map(writes.map(([field, value]) => [field, value || null]))
    changes.set(WRITES + source, String(this.#count)).set(SEEN + source, String(time))
    if (isWhole) changes.set(JOINED, source)
    this.#isStored = false
    const stored = this.#topic.updateRecord(expected, changes)
    if (isNews) this.#announce(isWhole ? undefined : writes)
    this.#isStored = await stored
    if (this.#isStored) return

    await this.#author.lost()
    // The next write is whole, which says nothing of those who have gone.
    for (const [field, entry] of waiting) {
      if (!entry && !this.#waiting.has(field)) this.#waiting.set(field, entry)
    }
    this.#pace.ask()
  }

  #announce(writes: Write[] | undefined): void {
    const notice = JSON.stringify([this.#author.source, this.#count, writes] satisfies Notice)
    if (notice.length > MAX_NOTICE) this.#announce(undefined)
    else this.#topic.notify(notice)
  }
}
