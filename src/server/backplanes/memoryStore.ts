import { weighText } from '../flow/weight'
import { randomId } from '../ids'
import { sweepInterval, unref } from '../timers'
import { History } from './history'
import type { Fields, NodeOptions, Retention } from './types'

export interface Stream {
  readonly name: string
  readonly epoch: string
  readonly retention: Retention
  offset: number
  /** Replaced and never changed, so that a delivery can loop over it. */
  subscribers: readonly NodeOptions[]
  history: History | undefined
  record: Map<string, string> | undefined
  /** Roughly the memory that it takes without its history. */
  bytes: number
}

/** What an empty stream is taken to weigh, so that their number is bounded too. */
const STREAM_BYTES = 1024

const weighField = (field: string, value: string | null | undefined): number =>
  typeof value === 'string' ? weighText(field) + weighText(value) : 0

/**
 * The streams of a memory backplane, their expiry, and their bounds. The record of a stream that has
 * subscribers is not counted here, since its connection answers for it.
 */
export class MemoryStore {
  readonly streams = new Map<string, Stream>()
  /** Streams without subscribers, oldest first, and when each expires. */
  readonly #idle = new Map<Stream, number>()
  readonly #maxIdleBytes: number
  #memory: NonNullable<NodeOptions['memory']> = { max: Infinity, onFull() {} }
  #historyBytes = 0
  /** The idle streams with their history, and without it. */
  #idleBytes = 0
  #bareIdleBytes = 0
  #timer: ReturnType<typeof setInterval> | undefined

  constructor(maxIdleBytes: number) {
    this.#maxIdleBytes = maxIdleBytes
  }

  limit(memory: NonNullable<NodeOptions['memory']>): void {
    if (memory.max < this.#memory.max) this.#memory = memory
  }

  subscribe(name: string, node: NodeOptions): Stream {
    const stream = this.streams.get(name) ?? this.#create(name, node.retention)
    this.#wake(stream)
    if (!stream.subscribers.includes(node)) stream.subscribers = stream.subscribers.concat(node)
    return stream
  }

  unsubscribe(stream: Stream, node: NodeOptions): void {
    if (!stream.subscribers.includes(node)) return
    stream.subscribers = stream.subscribers.filter((each) => each !== node)
    if (stream.subscribers.length > 0) return
    this.#idle.set(stream, performance.now() + stream.retention.ttl)
    this.#countIdle(stream, 1)
    this.#evict()
  }

  append(stream: Stream, message: string, key: string | undefined): void {
    const history = (stream.history ??= new History())
    const before = history.weight
    history.append(message, key, stream.retention)
    stream.offset++
    this.#countHistory(stream, history.weight - before)
    this.#evict()
  }

  change(stream: Stream, changes: Fields): void {
    const record = (stream.record ??= new Map<string, string>())
    const isIdle = stream.subscribers.length === 0
    if (isIdle) this.#countIdle(stream, -1)
    for (const [field, value] of changes) {
      stream.bytes += weighField(field, value) - weighField(field, record.get(field))
      if (value === null) record.delete(field)
      else record.set(field, value)
    }
    if (!isIdle) return
    this.#countIdle(stream, 1)
    this.#evict()
  }

  /** Forgets a stream. Those who still subscribe to it get a new one, and hear of that. */
  remove(stream: Stream): void {
    this.#wake(stream)
    this.streams.delete(stream.name)
    this.#historyBytes -= stream.history?.weight ?? 0
    for (const node of stream.subscribers) {
      const { name, epoch, offset } = this.subscribe(stream.name, node)
      node.onMessages(name, { epoch, offset }, [])
    }
  }

  clear(): void {
    this.streams.clear()
    this.#idle.clear()
    this.#historyBytes = this.#idleBytes = this.#bareIdleBytes = 0
    clearInterval(this.#timer)
    this.#timer = undefined
  }

  #create(name: string, retention: Retention): Stream {
    const stream: Stream = {
      name,
      epoch: randomId(9),
      retention,
      offset: 0,
      subscribers: [],
      history: undefined,
      record: undefined,
      bytes: STREAM_BYTES,
    }
    this.streams.set(name, stream)
    this.#timer ??= unref(setInterval(() => this.#sweep(), sweepInterval(retention.ttl)))
    return stream
  }

  #wake(stream: Stream): void {
    if (this.#idle.delete(stream)) this.#countIdle(stream, -1)
  }

  #countIdle({ bytes, history }: Stream, sign: 1 | -1): void {
    this.#bareIdleBytes += sign * bytes
    this.#idleBytes += sign * (bytes + (history?.weight ?? 0))
  }

  #countHistory(stream: Stream, growth: number): void {
    this.#historyBytes += growth
    if (stream.subscribers.length === 0) this.#idleBytes += growth
  }

  #trim(stream: Stream, trim: (history: History) => void): void {
    const { history } = stream
    if (!history) return
    const before = history.weight
    trim(history)
    if (history.count === 0) stream.history = undefined
    this.#countHistory(stream, history.weight - before)
  }

  #evict(): void {
    const { max } = this.#memory
    const isFull = this.#historyBytes + this.#bareIdleBytes > max
    if (!isFull && this.#idleBytes <= this.#maxIdleBytes) return
    for (const stream of this.#idle.keys()) {
      if (this.#idleBytes <= this.#maxIdleBytes && this.#bareIdleBytes <= max / 2) break
      this.remove(stream)
    }
    if (!isFull) return
    // A tenth more than it must, so that this is not needed often.
    this.#shrinkHistories(0.9 * max - this.#bareIdleBytes)
    this.#memory.onFull()
  }

  /** Cuts the longest histories down to a common length, so that quiet streams lose nothing. */
  #shrinkHistories(target: number): void {
    const streams = [...this.streams.values()].filter(({ history }) => history)
    let level = streams.reduce((most, { history }) => Math.max(most, history!.weight), 0)
    while (this.#historyBytes > target && level > 0) {
      level = Math.floor(level * 0.875)
      for (const stream of streams) this.#trim(stream, (history) => history.shrinkTo(level))
    }
  }

  #sweep(): void {
    const now = performance.now()
    for (const [stream, expiry] of this.#idle) if (expiry <= now) this.remove(stream)
    for (const stream of this.streams.values()) {
      this.#trim(stream, (history) => history.dropBefore(now - stream.retention.maxAge))
    }
    if (this.streams.size === 0) this.clear()
  }
}
