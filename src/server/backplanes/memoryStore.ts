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
  /** Roughly the memory that it takes. */
  bytes: number
}

/** What an empty stream is taken to weigh, so that their number is bounded too. */
const STREAM_BYTES = 1024

/** The streams of a memory backplane, and their expiry. */
export class MemoryStore {
  readonly streams = new Map<string, Stream>()
  /** Streams without subscribers, oldest first, and when each expires. */
  readonly #idle = new Map<Stream, number>()
  readonly #maxIdleBytes: number
  #idleBytes = 0
  #timer: ReturnType<typeof setInterval> | undefined

  constructor(maxIdleBytes: number) {
    this.#maxIdleBytes = maxIdleBytes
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
    this.#idleBytes += stream.bytes
    this.#evict()
  }

  append(stream: Stream, message: string, key: string | undefined): void {
    const history = (stream.history ??= new History())
    const before = history.bytes
    history.append(message, key, stream.retention)
    stream.offset++
    this.#grow(stream, history.bytes - before)
  }

  change(stream: Stream, changes: Fields): void {
    const record = (stream.record ??= new Map<string, string>())
    let growth = 0
    for (const [field, value] of changes) {
      growth += (value?.length ?? 0) - (record.get(field)?.length ?? 0)
      if (value === null) record.delete(field)
      else record.set(field, value)
    }
    this.#grow(stream, growth)
  }

  /** Forgets a stream. Those who still subscribe to it get a new one, and hear of that. */
  remove(stream: Stream): void {
    this.#wake(stream)
    this.streams.delete(stream.name)
    for (const node of stream.subscribers) {
      const { name, epoch, offset } = this.subscribe(stream.name, node)
      node.onMessages(name, { epoch, offset }, [])
    }
  }

  clear(): void {
    this.streams.clear()
    this.#idle.clear()
    this.#idleBytes = 0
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
    if (this.#idle.delete(stream)) this.#idleBytes -= stream.bytes
  }

  #grow(stream: Stream, bytes: number): void {
    stream.bytes += bytes
    if (stream.subscribers.length > 0) return
    this.#idleBytes += bytes
    this.#evict()
  }

  #evict(): void {
    if (this.#idleBytes <= this.#maxIdleBytes) return
    for (const stream of this.#idle.keys()) {
      this.remove(stream)
      if (this.#idleBytes <= this.#maxIdleBytes) return
    }
  }

  #sweep(): void {
    const now = performance.now()
    for (const [stream, expiry] of this.#idle) if (expiry <= now) this.remove(stream)
    for (const stream of this.streams.values()) {
      const { history } = stream
      if (!history) continue
      const before = history.bytes
      history.dropBefore(now - stream.retention.maxAge)
      if (history.count === 0) stream.history = undefined
      this.#grow(stream, history.bytes - before)
    }
    if (this.streams.size === 0) this.clear()
  }
}
