import {
  ABNORMAL,
  BUFFER_FULL,
  HANDSHAKE_TIMEOUT,
  RATE_LIMITED,
  TOO_DEEP,
  TOO_LARGE,
  TOO_MANY_ROOMS,
} from '../../protocol/closeCodes'
import { isTooDeep } from '../../protocol/limits'
import type { Account } from '../flow/account'
import type { Framing } from '../flow/batch'
import { Outbox, type OutboxOwner } from '../flow/outbox'
import { Rate } from '../flow/rate'
import type { Limits } from '../limits'
import type { ServerNode } from '../node'
import { fitReason, type Link, type Peer } from './link'
import { Liveness } from './liveness'

/** Deeper than this, checking the depth would itself overflow the stack. */
const DEEPEST = 2000

const LIMITS = new Map<number, keyof Limits>([
  [TOO_LARGE, 'maxPayload'],
  [TOO_DEEP, 'maxDepth'],
  [RATE_LIMITED, 'rate'],
  [BUFFER_FULL, 'maxBuffered'],
  [TOO_MANY_ROOMS, 'maxRooms'],
  [HANDSHAKE_TIMEOUT, 'handshakeTimeout'],
])

export const tooLarge = ({ maxPayload }: Limits): string =>
  `A message is over ${maxPayload} bytes (maxPayload)`

interface LineOwner extends Omit<OutboxOwner, 'overflowed'> {
  readonly node: ServerNode
  readonly account: Account
  readonly id: string | undefined
  readonly isOpen: boolean
  receive(text: string, isBinary?: boolean): void
  /** The link has closed, or is closing. Called only while it is open, and must end that. */
  ended(code: number): void
}

/** A connection's link: the limits on what passes over it, its signs of life, and its closing. */
export class Line implements Peer, OutboxOwner {
  readonly outbox: Outbox
  readonly #link: Link
  readonly #owner: LineOwner
  readonly #rate: Rate
  readonly #liveness = new Liveness()
  #received = 0

  constructor(link: Link, framing: Framing, owner: LineOwner) {
    this.#link = link
    this.#owner = owner
    this.#rate = new Rate(owner.node.limits)
    this.outbox = new Outbox(owner.node, link, framing, this)
  }

  /** The length of all the messages so far. */
  get received(): number {
    return this.#received
  }

  /** Whether the socket holds the start of a message. */
  get isReceiving(): boolean {
    return this.#liveness.unfinished > 0
  }

  receive(text: string, isBinary?: boolean): void {
    this.#received += text.length
    this.#liveness.finished(this.#link.received ?? this.#received)
    if (this.#owner.isOpen) this.#owner.receive(text, isBinary)
  }

  heard(position?: number): void {
    this.#liveness.heard()
    if (position !== undefined) this.outbox.reached(position)
  }

  pinged(): void {
    this.heard()
    this.accepts(1)
  }

  /** Whether a message is within the rate, and has a place behind `waiting` bytes. If not, it closes. */
  accepts(cost: number, waiting = 0): boolean {
    const { limits } = this.#owner.node
    const { rate, burst, maxBuffered } = limits
    if (!this.#rate.spend(cost, limits)) {
      this.violated(RATE_LIMITED, `Over ${rate} messages a second, or ${burst} at once (rate)`)
    } else if (waiting > maxBuffered) {
      const reason = `Over ${maxBuffered} bytes are waiting to be handled (maxBuffered)`
      this.violated(BUFFER_FULL, reason)
    }
    return this.#owner.isOpen
  }

  /** Whether an action is within `maxDepth`. If not, it closes. */
  acceptsDepth(action: unknown): boolean {
    const maxDepth = Math.min(this.#owner.node.limits.maxDepth, DEEPEST)
    if (!isTooDeep(action, maxDepth)) return true
    this.violated(TOO_DEEP, `An action nests more than ${maxDepth} levels (maxDepth)`)
    return false
  }

  /** Called every `elapsed` ms while it is open, by the server's one timer. */
  sweep(elapsed: number): void {
    const link = this.#link
    const { node, account, id } = this.#owner
    const before = this.#liveness.unfinished
    const due = this.#liveness.sweep(elapsed, link.received ?? this.#received, node.limits)
    this.outbox.settle()
    account.charge('received', this.#liveness.unfinished - before)
    if (!link.ping) return
    if (due === 'ping') link.ping()
    if (due !== 'drop') return
    node.monitor.limitHit('idleTimeout', id)
    this.terminate()
  }

  isHandshakeOverdue(elapsed: number): boolean {
    return this.#liveness.isOverdue(elapsed, this.outbox.written, this.#owner.node.limits)
  }

  /** Closes after what is waiting to be written. */
  close(code: number, reason: string): void {
    this.outbox.flush()
    // The flush may have found the buffer full, and closed for that.
    if (!this.#owner.isOpen) return
    this.closed(code)
    this.#link.close(code, fitReason(reason || 'The server refused the connection'))
  }

  /** Closes, and frees the socket's buffers now. */
  terminate(): void {
    this.closed()
    this.#link.terminate()
  }

  closed(code = ABNORMAL): void {
    if (!this.#owner.isOpen) return
    this.outbox.close()
    this.#owner.account.charge('received', -this.#liveness.unfinished)
    this.#owner.ended(code)
  }

  violated(code: number, reason: string, limit = LIMITS.get(code)): void {
    const { isOpen, node, id } = this.#owner
    if (!isOpen) return
    if (limit) node.monitor.limitHit(limit, id)
    this.close(code, reason)
    const error = Object.assign(new Error(reason), { code })
    node.monitor.report(error, { raisedBy: 'client', clientId: id })
  }

  overflowed(): void {
    this.outbox.close()
    const { maxBuffered } = this.#owner.node.limits
    this.violated(BUFFER_FULL, `Over ${maxBuffered} bytes are waiting to be read (maxBuffered)`)
  }

  mayWrite(): boolean {
    return this.#owner.mayWrite()
  }

  crash(error: unknown): void {
    this.#owner.crash(error)
  }
}
