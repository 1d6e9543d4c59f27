import { setMaxListeners } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { backoff, STABLE } from '../../../protocol/backoff'
import type { Spell } from './primary'
import type { Discover, Route } from './route'

export interface ContactEvents extends Pick<Spell, 'onLive' | 'onUnheard'> {
  /** Runs at the start of each spell before anything else may. If it fails, so does the spell. */
  onRoute(route: Route): Promise<void>
  /** Says why Redis cannot be used, once for each cause of an outage. */
  onOutage(reason: string): void
}

type Task<Result> = (route: Route, signal: AbortSignal) => Promise<Result>

export const closedError = (): Error => new Error('The backplane is closed')

/**
 * Keeps in contact with Redis, starting a new spell whenever the last has failed. Trouble is over
 * only when the tasks that it interrupted have succeeded: Redis may let a node in, and then refuse them.
 */
export class Contact {
  readonly #discover: Discover
  readonly #events: ContactEvents
  readonly #closing = new AbortController()
  #spell = new AbortController()
  #ready: Promise<{ route: Route; signal: AbortSignal } | undefined>
  #phase: 'connecting' | 'up' | 'retrying' = 'connecting'
  #attempt = 0
  #interrupted = 0
  /** The causes of the present outage. */
  readonly #reported = new Set<string>()

  constructor(discover: Discover, events: ContactEvents) {
    this.#discover = discover
    this.#events = events
    this.#ready = this.#connect(0)
  }

  get available(): boolean {
    return this.#reported.size === 0
  }

  get isClosing(): boolean {
    return this.#closing.signal.aborted
  }

  /** Runs a task once there is a route, and again in the next spell if this one fails under it. */
  async use<Result>(task: Task<Result>): Promise<Result> {
    let wasInterrupted = false
    for (;;) {
      const ready = this.#ready
      const { route, signal } = (await ready) ?? {}
      if (route && signal && !signal.aborted) {
        try {
          const result = await task(route, signal)
          if (wasInterrupted) this.#resumed(signal)
          return result
        } catch (error) {
          if (!signal.aborted) {
            if (wasInterrupted) this.#resumed(signal)
            throw error
          }
          if (!wasInterrupted) this.#interrupted++
          wasInterrupted = true
        }
      }
      if (ready === this.#ready) throw closedError()
    }
  }

  /** Starts no more spells. The present one may finish its work, unless it is an attempt in an outage. */
  stopRetrying(): void {
    this.#closing.abort()
    if (!this.available && this.#phase !== 'up') this.end()
  }

  end(): void {
    this.#spell.abort()
  }

  async #connect(delay: number): Promise<{ route: Route; signal: AbortSignal } | undefined> {
    // Even the first attempt yields, so that `onOutage` is never called from within `open`.
    await (delay > 0 ? sleep(delay, undefined, this.#closing).catch(() => {}) : undefined)
    if (delay > 0 && this.isClosing && !this.available) return undefined
    const controller = (this.#spell = new AbortController())
    const { signal } = controller
    setMaxListeners(Infinity, signal)
    let since = Infinity
    const { onLive, onUnheard } = this.#events
    const fail = (cause: unknown, isBlip = false): void => {
      if (signal.aborted) return
      controller.abort()
      this.#attempt = performance.now() - since > STABLE ? 1 : this.#attempt + 1
      this.#failed(cause, isBlip)
    }
    try {
      const route = await this.#discover({ signal, fail, onLive, onUnheard })
      signal.throwIfAborted()
      await this.#events.onRoute(route)
      signal.throwIfAborted()
      since = performance.now()
      this.#phase = 'up'
      if (this.#interrupted === 0) this.#reported.clear()
      return { route, signal }
    } catch (error) {
      fail(error)
      return undefined
    }
  }

  #resumed(signal: AbortSignal): void {
    if (--this.#interrupted === 0 && !signal.aborted) this.#reported.clear()
  }

  #failed(cause: unknown, isBlip: boolean): void {
    const isQuiet = isBlip && this.#phase === 'up' && this.#interrupted === 0
    this.#phase = 'retrying'
    if (isQuiet || !this.isClosing) {
      this.#ready = this.#connect(backoff(this.#attempt, { minDelay: 50, maxDelay: 1000 })!)
    }
    const reason = describe(cause)
    if (isQuiet || this.#reported.has(reason)) return
    this.#reported.add(reason)
    this.#events.onOutage(reason)
  }
}

/** Redis may quote a refused command's arguments, and one of them may be the password. */
function describe(cause: unknown): string {
  const { message, code } = cause as { message?: string; code?: string }
  return (message || code || String(cause)).replace(/,? with args beginning.*|\.$/s, '')
}
