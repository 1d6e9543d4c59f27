import { EVERYONE, ROOM } from '../../protocol/frames'
import { memoryBackplane } from '../backplanes/memory'
import type { Backplane, BackplaneNode, Cursor } from '../backplanes/types'
import type { Limits } from '../limits'
import type { Monitor } from '../monitor'
import { sleep } from '../timers'
import { Listeners } from './listeners'
import { Message, type Post, wireName } from './messages'
import { readVolatile, type Volatile } from './volatile'

export interface Listener {
  take(message: Message): void
  /** The stream has reached this place, by messages that were not passed on. */
  reach(head: Cursor): void
  offer(volatile: Volatile): void
  notice(text: string): void
}

/** Takes the notices on the stream to everyone, which are for the node and not for its clients. */
interface Announcements {
  hear(text: string): void
  /** Some may have been missed. */
  doubt(): void
}

/** Past this many bytes on their way to the backplane, publishing is refused. Handlers wait from an eighth. */
const MAX_UNSTORED = 128 * 2 ** 20
/** What a message on its way is taken to weigh, beyond its text. */
const OVERHEAD = 512
const YEAR = 365 * 24 * 3600 * 1000

/** This node's use of the backplane: who listens to which stream, and what is not stored yet. */
export class Hub {
  readonly backplane: BackplaneNode
  readonly #listeners = new Listeners<Listener>()
  readonly #monitor: Monitor
  readonly #maxUnstored: number
  #announcements: Announcements | undefined
  #unstored = 0
  #state: 'up' | 'down' | 'closed' = 'up'

  constructor(given: Backplane | undefined, limits: Limits, maxMemory: number, monitor: Monitor) {
    const ttl = Math.min(limits.resumeWindow, YEAR)
    // The window opens when the server notices a loss, which may be long after messages began to miss.
    const maxAge = Math.min(ttl + Math.max(2 * limits.idleTimeout, 120_000), 2 * YEAR)
    this.#monitor = monitor
    this.#maxUnstored = Math.min(MAX_UNSTORED, maxMemory)
    this.backplane = (given ?? memoryBackplane()).open({
      retention: { ttl, maxAge, maxCount: limits.history, maxBytes: limits.historyBytes },
      memory: { max: maxMemory, onFull: () => monitor.limitHit('maxMemory') },
      onMessages: (stream, after, messages) => this.#deliver(stream, after, messages),
      onNotice: (stream, text) => this.#hear(stream, text),
      onError: this.#onError,
    })
  }

  get isClosed(): boolean {
    return this.#state === 'closed'
  }

  get isCongested(): boolean {
    return !this.backplane.available || this.#unstored > this.#maxUnstored / 8
  }

  /** The bytes that are on their way to the backplane. */
  get unstored(): number {
    return this.#unstored
  }

  get rooms(): number {
    let count = 0
    for (const stream of this.#listeners.streams) if (stream[0] === ROOM) count++
    return count
  }

  onAnnouncements(listener: Announcements): void {
    this.#announcements = listener
  }

  listen(stream: string, listener: Listener): Promise<Cursor> {
    this.#listeners.add(stream, listener)
    return this.backplane.subscribe(stream)
  }

  unlisten(stream: string, listener: Listener, discard?: boolean): void {
    const wasLast = this.#listeners.remove(stream, listener)
    if (wasLast && !this.isClosed) this.backplane.unsubscribe(stream, discard)
  }

  /** A promise that this returns may be ignored: its failure has been reported. */
  publish({ stream, text, isVolatile }: Post, key?: string): ReturnType<BackplaneNode['publish']> {
    if (this.isClosed) throw new Error('The server is closed, so nothing can be sent')
    if (isVolatile) return void (this.isCongested || this.backplane.notify(stream, text))
    if (this.#unstored > this.#maxUnstored) {
      throw new Error('Nothing more can be sent until the backplane has stored what is waiting')
    }
    const result = this.backplane.publish(stream, text, key)
    return result instanceof Promise ? this.keepOpenFor(result, text.length) : result
  }

  notify(stream: string, notice: string): void {
    if (!this.isClosed) this.backplane.notify(stream, notice)
  }

  /** Counts a call on the backplane as unstored, so that `close` waits for it. Its failure is reported. */
  keepOpenFor<Result>(call: Promise<Result>, bytes = 0): Promise<Result> {
    this.#unstored += bytes + OVERHEAD
    void call.catch(this.#onError).then(() => (this.#unstored -= bytes + OVERHEAD))
    return call
  }

  close(): Promise<void> {
    this.#state = 'closed'
    return this.backplane.close()
  }

  readonly #onError = (error: unknown): void => {
    this.#monitor.report(error, { raisedBy: 'backplane' })
    if (this.#state === 'up' && !this.backplane.available) void this.#followOutage()
  }

  async #followOutage(): Promise<void> {
    this.#state = 'down'
    this.#monitor.backplane('down')
    while (!this.backplane.available && !this.isClosed) await sleep(50)
    if (this.isClosed) return
    this.#state = 'up'
    this.#monitor.backplane('up')
  }

  #hear(stream: string, text: string): void {
    const listeners = this.#listeners.of(stream)
    try {
      const volatile = readVolatile(stream, text)
      if (volatile) for (const listener of listeners) listener.offer(volatile)
      else if (stream === EVERYONE) this.#announcements?.hear(text)
      else for (const listener of listeners) listener.notice(text)
    } catch (error) {
      this.#onError(error)
    }
  }

  #deliver(stream: string, after: Cursor, messages: readonly string[]): void {
    if (messages.length === 0) {
      for (const listener of this.#listeners.of(stream)) listener.reach(after)
      if (stream === EVERYONE) this.#announcements?.doubt()
    }
    const name = wireName(stream)
    let { offset } = after
    try {
      for (const stored of messages) {
        const message = new Message(name, after.epoch, ++offset, stored)
        for (const listener of this.#listeners.of(stream)) listener.take(message)
      }
    } catch (error) {
      this.#onError(error)
    }
  }
}
