import {
  BUFFER_FULL,
  HANDSHAKE_TIMEOUT,
  INTERNAL_ERROR,
  RATE_LIMITED,
  TOO_DEEP,
} from '../../protocol/closeCodes'
import { isTooDeep } from '../../protocol/limits'
import type { Host } from '../host'
import { Inbox } from './inbox'
import { fitReason, type Link, type Peer } from './link'
import { Outbox } from './outbox'

/** Deeper than this, checking the depth would itself overflow the stack. */
const DEEPEST = 2000

/** The part of a connection that is about its socket: the limits, signs of life, and closing. */
export abstract class Line implements Peer {
  readonly host: Host
  readonly link: Link
  readonly inbox = new Inbox(this)
  readonly outbox: Outbox
  /** The client's public id, once it is known. */
  id = ''
  isOpen = true
  // Times are counted in sweeps, so that a stalled process does not blame its clients.
  #handshakeAge: number | undefined = 0
  #silence = 0
  #isPinged = false
  #tokens: number
  #refilledAt = performance.now()

  constructor(host: Host, link: Link, asFrames: boolean) {
    this.host = host
    this.link = link
    this.outbox = new Outbox(this, asFrames)
    this.#tokens = host.limits.burst
  }

  abstract receive(text: string, isBinary?: boolean): void
  abstract readonly isHeldUp: boolean
  abstract drained(): void
  /** The socket has closed, or is closing. Called once. */
  protected abstract ended(): void

  heard(needsAnswer?: boolean): void {
    this.#silence = 0
    this.#isPinged = false
    if (needsAnswer) this.accepts(1)
  }

  /** Called every `elapsed` ms, by the server's one timer. */
  sweep(elapsed: number): void {
    const { handshakeTimeout, idleTimeout } = this.host.limits
    // The first sweep comes after less than a full interval.
    const isOver = (age: number, limit: number): boolean => age - elapsed >= limit
    if (this.#handshakeAge !== undefined) {
      if (isOver((this.#handshakeAge += elapsed), handshakeTimeout)) {
        this.inbox.clear()
        return this.violated(HANDSHAKE_TIMEOUT, `The handshake took over ${handshakeTimeout} ms`)
      }
    }
    if (!this.link.ping) return
    this.#silence += elapsed
    if (this.#isPinged && isOver(this.#silence, idleTimeout)) {
      this.link.terminate()
      this.closed()
    } else if (!this.#isPinged && this.#silence >= idleTimeout / 2) {
      this.#isPinged = true
      this.link.ping()
    }
  }

  close(code: number, reason: string): void {
    if (this.isOpen) this.outbox.flush()
    // The flush may have found the buffer full, and closed for that.
    if (!this.isOpen) return
    this.closed()
    this.link.close(code, fitReason(reason))
  }

  closed(): void {
    if (!this.isOpen) return
    this.isOpen = false
    this.outbox.close()
    this.ended()
  }

  /** Closes, and drops what the client has sent that is still waiting. */
  refuse(code: number, reason: string): void {
    this.inbox.clear()
    this.close(code, reason)
  }

  violated(code: number, reason: string): void {
    if (!this.isOpen) return
    this.close(code, reason)
    const error = Object.assign(new Error(reason), { code })
    this.host.report(error, { raisedBy: 'client', clientId: this.id || undefined })
  }

  overflowed(): void {
    this.outbox.close()
    const { maxBuffered } = this.host.limits
    this.violated(BUFFER_FULL, `Over ${maxBuffered} bytes are waiting to be read (maxBuffered)`)
  }

  /** For a fault of the server or its backplane. */
  crash(error: unknown): void {
    if (!this.host.hub.isClosed) {
      this.host.report(error, { raisedBy: 'server', clientId: this.id || undefined })
    }
    this.refuse(INTERNAL_ERROR, 'The server failed')
  }

  protected endHandshake(): void {
    this.#handshakeAge = undefined
  }

  /** Whether a message of this cost is within the limits. If not, the connection is closed. */
  accepts(cost: number): boolean {
    const { rate, burst, maxBuffered } = this.host.limits
    const now = performance.now()
    this.#tokens = Math.min(burst, this.#tokens + ((now - this.#refilledAt) * rate) / 1000) - cost
    this.#refilledAt = now
    if (this.#tokens < 0) {
      this.violated(RATE_LIMITED, `Over ${rate} messages a second, or ${burst} at once (rate)`)
    } else if (this.inbox.bytes > maxBuffered) {
      this.violated(
        BUFFER_FULL,
        `Over ${maxBuffered} bytes are waiting to be handled (maxBuffered)`,
      )
    }
    return this.isOpen
  }

  /** Whether an action is within `maxDepth`. If not, the connection is closed. */
  acceptsDepth(action: unknown): boolean {
    const maxDepth = Math.min(this.host.limits.maxDepth, DEEPEST)
    if (!isTooDeep(action, maxDepth)) return true
    this.violated(TOO_DEEP, `An action nests more than ${maxDepth} levels (maxDepth)`)
    return false
  }
}
