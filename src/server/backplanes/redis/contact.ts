import { setTimeout as sleep } from 'node:timers/promises'
import { backoff, STABLE } from '../../../protocol/backoff'
import { Link } from './link'
import type { Target } from './options'

export interface ContactEvents {
  /** Runs on each new link before anything else may. If it fails, so does the link. */
  onLink(link: Link): Promise<void>
  onLive(link: Link, stream: string, payload: string): void
  onError(error: Error): void
}

export const closedError = (): Error => new Error('The backplane is closed')

/** Keeps a link to Redis, making a new one whenever the last has failed. */
export class Contact {
  available = true
  readonly #target: Target
  readonly #events: ContactEvents
  readonly #closing = new AbortController()
  #ready: Promise<Link | undefined>
  #newest: Link | undefined
  #attempt = 0
  #reported: string | undefined

  constructor(target: Target, events: ContactEvents) {
    this.#target = target
    this.#events = events
    this.#ready = this.#connect(0)
  }

  /** Runs a task once there is a link, and again on the next if that one fails under it. */
  async use<Result>(task: (link: Link) => Promise<Result>): Promise<Result> {
    for (;;) {
      const ready = this.#ready
      const link = await ready
      if (link && !link.ended) {
        try {
          return await task(link)
        } catch (error) {
          if (!link.ended) throw error
        }
      }
      if (ready === this.#ready) throw closedError()
    }
  }

  /** Makes no more links. The present one may finish its work, unless it is an attempt in an outage. */
  stopRetrying(): void {
    this.#closing.abort()
    if (!this.available) this.end()
  }

  end(): void {
    this.#newest?.end()
  }

  async #connect(delay: number): Promise<Link | undefined> {
    const { signal } = this.#closing
    // Even the first attempt yields, so that `onError` is never called from within `open`.
    await (delay > 0 ? sleep(delay, undefined, { signal }).catch(() => {}) : undefined)
    if (delay > 0 && signal.aborted) return undefined
    let since = Infinity
    const link: Link = new Link(this.#target.newClient, {
      onLive: (stream, payload) => this.#events.onLive(link, stream, payload),
      onFail: (cause) => this.#failed(cause, performance.now() - since > STABLE),
    })
    this.#newest = link
    try {
      await link.connect()
      await this.#events.onLink(link)
    } catch (error) {
      link.fail(error)
    }
    if (link.ended) return undefined
    since = performance.now()
    this.available = true
    this.#reported = undefined
    return link
  }

  #failed(cause: unknown, wasStable: boolean): void {
    this.available = false
    this.#attempt = wasStable ? 1 : this.#attempt + 1
    if (!this.#closing.signal.aborted) {
      this.#ready = this.#connect(backoff(this.#attempt, { minDelay: 50, maxDelay: 1000 })!)
    }
    const reason = describe(cause)
    if (reason === this.#reported) return
    this.#reported = reason
    this.#events.onError(
      new Error(
        `Redis at ${this.#target.address} cannot be used: ${reason}. Delivery waits until it can.`,
      ),
    )
  }
}

/** Redis may quote a refused command's arguments, and one of them may be the password. */
function describe(cause: unknown): string {
  const { message, code } = cause as { message?: string; code?: string }
  return (message || code || String(cause)).replace(/,? with args beginning.*|\.$/s, '')
}
