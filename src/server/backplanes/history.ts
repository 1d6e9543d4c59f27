import { byteLength } from '../../protocol/limits'
import { weighText } from '../flow/weight'
import type { Retention } from './types'

interface Entry {
  message: string
  key: string | undefined
  bytes: number
  weight: number
  time: number
}

/** What an entry and its key are taken to weigh. */
const OVERHEAD = 160

/** The newest messages of one stream, in memory. */
export class History {
  bytes = 0
  /** Roughly the memory that it takes. */
  weight = 0
  // Trimming moves `start`, because shifting a long array copies it.
  #entries: (Entry | undefined)[] = []
  #start = 0
  #keys: Set<string> | undefined

  get count(): number {
    return this.#entries.length - this.#start
  }

  has(key: string): boolean {
    return this.#keys?.has(key) ?? false
  }

  append(message: string, key: string | undefined, { maxCount, maxBytes }: Retention): void {
    const bytes = byteLength(message)
    const weight = weighText(message) + OVERHEAD
    this.#entries.push({ message, key, bytes, weight, time: performance.now() })
    this.weight += weight
    this.bytes += bytes
    if (key !== undefined) (this.#keys ??= new Set()).add(key)
    while (this.count > 1 && (this.count > maxCount || this.bytes > maxBytes)) this.#dropOldest()
  }

  dropBefore(time: number): void {
    while (this.count > 0 && this.#entries[this.#start]!.time < time) this.#dropOldest()
  }

  shrinkTo(weight: number): void {
    while (this.weight > weight) this.#dropOldest()
  }

  /** The first `maxBytes` or so of the last `count` messages. */
  tail(count: number, maxBytes: number): string[] {
    const messages: string[] = []
    let bytes = 0
    for (let index = this.#entries.length - count; index < this.#entries.length; index++) {
      const entry = this.#entries[index]!
      bytes += entry.bytes
      if (bytes > maxBytes && messages.length > 0) break
      messages.push(entry.message)
    }
    return messages
  }

  #dropOldest(): void {
    const { key, bytes, weight } = this.#entries[this.#start]!
    this.#entries[this.#start++] = undefined
    this.bytes -= bytes
    this.weight -= weight
    if (key !== undefined) this.#keys?.delete(key)
    if (this.#start > this.count) {
      this.#entries = this.#entries.slice(this.#start)
      this.#start = 0
    }
  }
}
