import { ROOM } from '../../protocol/frames'
import { memoryBackplane } from '../backplanes/memory'
import type { Backplane, BackplaneNode, Cursor } from '../backplanes/types'
import type { Limits } from '../limits'
import { Message, wireName } from './messages'

export interface Listener {
  take(message: Message): void
  /** The stream has reached this place, by messages that were not passed on. */
  reach(head: Cursor): void
  notice(text: string): void
}

/** Handlers wait while this many bytes are on their way to the backplane. */
const PAUSE_AT = 16 * 2 ** 20
/** And past this many, publishing is refused. */
const REFUSE_AT = 128 * 2 ** 20
/** What a message on its way is taken to weigh, beyond its text. */
const OVERHEAD = 512
const YEAR = 365 * 24 * 3600 * 1000

/** This node's use of the backplane: who listens to which stream, and what is not stored yet. */
export class Hub {
  readonly node: BackplaneNode
  isClosed = false
  readonly #listeners = new Map<string, Set<Listener>>()
  readonly #onError: (error: unknown) => void
  #unstored = 0

  constructor(backplane: Backplane | undefined, limits: Limits, onError: (error: unknown) => void) {
    if (backplane !== undefined && typeof backplane?.open !== 'function') {
      throw new TypeError('createServer: backplane must be one, such as redisBackplane({ url })')
    }
    const ttl = Math.min(limits.resumeWindow, YEAR)
    // The window opens when the server notices a loss, which may be long after messages began to miss.
    const maxAge = Math.min(ttl + Math.max(2 * limits.idleTimeout, 120_000), 2 * YEAR)
    this.#onError = onError
    this.node = (backplane ?? memoryBackplane()).open({
      retention: { ttl, maxAge, maxCount: limits.history, maxBytes: limits.historyBytes },
      onMessages: (stream, after, messages) => this.#deliver(stream, after, messages),
      onNotice: (stream, text) => this.#listeners.get(stream)?.forEach((each) => each.notice(text)),
      onError,
    })
  }

  get isCongested(): boolean {
    return !this.node.available || this.#unstored > PAUSE_AT
  }

  get isSettled(): boolean {
    return this.#unstored === 0
  }

  get rooms(): number {
    let count = 0
    for (const stream of this.#listeners.keys()) if (stream[0] === ROOM) count++
    return count
  }

  listen(stream: string, listener: Listener): Promise<Cursor> {
    this.#listeners.set(stream, (this.#listeners.get(stream) ?? new Set()).add(listener))
    return this.node.subscribe(stream)
  }

  unlisten(stream: string, listener: Listener, discard?: boolean): void {
    const listeners = this.#listeners.get(stream)
    if (!listeners?.delete(listener) || listeners.size > 0) return
    this.#listeners.delete(stream)
    if (!this.isClosed) this.node.unsubscribe(stream, discard)
  }

  /** A promise that this returns may be ignored: its failure has been reported. */
  publish(stream: string, message: string, key?: string): ReturnType<BackplaneNode['publish']> {
    if (this.isClosed) throw new Error('The server is closed, so nothing can be sent')
    if (this.#unstored > REFUSE_AT) {
      throw new Error('Nothing more can be sent until the backplane has stored what is waiting')
    }
    const result = this.node.publish(stream, message, key)
    if (!(result instanceof Promise)) return result
    const bytes = message.length + OVERHEAD
    this.#unstored += bytes
    void result.catch(this.#onError).then(() => (this.#unstored -= bytes))
    return result
  }

  close(): Promise<void> {
    this.isClosed = true
    return this.node.close()
  }

  #deliver(stream: string, after: Cursor, messages: readonly string[]): void {
    const listeners = this.#listeners.get(stream)
    if (!listeners) return
    if (messages.length === 0) for (const listener of listeners) listener.reach(after)
    const name = wireName(stream)
    let { offset } = after
    try {
      for (const stored of messages) {
        const message = new Message(name, after.epoch, ++offset, stored)
        for (const listener of listeners) listener.take(message)
      }
    } catch (error) {
      this.#onError(error)
    }
  }
}
