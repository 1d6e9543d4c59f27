import {
  BUFFER_FULL,
  HANDSHAKE_TIMEOUT,
  INTERNAL_ERROR,
  REAUTHENTICATE,
  RESTARTING,
  TOO_MANY_ROOMS,
} from '../../protocol/closeCodes'
import { EVERYONE } from '../../protocol/frames'
import { EXPIRED, type Refusal } from '../access/admission'
import { NOBODY } from '../access/identity'
import { User } from '../access/user'
import { Account } from '../flow/account'
import type { Framing } from '../flow/batch'
import { Inbox } from '../flow/inbox'
import type { Outbox } from '../flow/outbox'
import { Pacer } from '../flow/pacer'
import type { Caller, Job } from '../handlers/job'
import { Jobs } from '../handlers/jobs'
import type { ServerNode } from '../node'
import { Feed } from '../streams/feed'
import type { Member, Stay } from '../streams/member'
import { directStream } from '../streams/messages'
import { Hooks } from './hooks'
import { Line } from './line'
import type { Link } from './link'
import type { Protocol } from './protocol'

/** docs/architecture.md has the diagram. The link is open in the first three. */
export type Phase = 'admitting' | 'starting' | 'serving' | 'away' | 'superseded' | 'retired'

/** The least time that the work of a client that is away is given, in ms. */
const MIN_GRACE = 10_000

/** One client's time on this node, from its link's opening until the work that it caused is done. */
export class Connection implements Caller {
  readonly node: ServerNode
  readonly account: Account
  readonly line: Line
  readonly outbox: Outbox
  readonly inbox: Inbox<Job>
  readonly feed: Feed
  readonly #protocol: Protocol
  readonly #roster: Set<Connection>
  #phase: Phase = 'admitting'
  /** How long it has been `away`, in ms. */
  #absence = 0
  #user: User | undefined
  #hooks: Hooks | undefined
  // Made on first use, since many clients only listen.
  #pacer: Pacer | undefined
  #jobs: Jobs | undefined

  constructor({ node, link, roster }: Arrival, framing: Framing, protocol: Protocol) {
    this.node = node
    this.#protocol = protocol
    this.#roster = roster.add(this)
    this.account = new Account(node.budget)
    this.line = new Line(link, framing, this)
    this.outbox = this.line.outbox
    this.inbox = new Inbox<Job>(this.account, this)
    this.feed = new Feed(node.hub, this, protocol)
  }

  get pacer(): Pacer {
    return (this.#pacer ??= new Pacer(this.account, this.outbox))
  }

  get jobs(): Jobs {
    return (this.#jobs ??= new Jobs(this))
  }

  get phase(): Phase {
    return this.#phase
  }

  get isOpen(): boolean {
    return this.#phase === 'serving' || this.#phase === 'starting' || this.#phase === 'admitting'
  }

  get id(): string | undefined {
    return this.#user?.id
  }

  /** Only once it is admitted, which is before any handler runs. */
  get user(): User {
    return this.#user!
  }

  /** Takes the client in, and enters the two streams that every client is in. */
  async admit(id: string, user: unknown, onEntered?: (member: Member) => void): Promise<void> {
    this.#user = new User(id, user, this.node.identities, this)
    if (this.#phase === 'admitting') this.#phase = 'starting'
    const streams = [directStream(id), EVERYONE]
    await Promise.all(streams.map((stream) => this.feed.enter(stream, 'session', onEntered)))
  }

  /** Gives the reason to refuse the client, if `onConnect` has one. */
  async greet(): Promise<Refusal | undefined> {
    const { onConnect, onDisconnect } = this.node.options
    if (this.#phase === 'retired' || !(onConnect || onDisconnect)) return undefined
    return (this.#hooks = new Hooks(this)).greet(this.isOpen)
  }

  endHandshake(): void {
    if (this.#phase === 'starting') this.#phase = 'serving'
  }

  ended(code: number): void {
    this.#phase = 'away'
    this.node.monitor.closed(this.id, code)
    this.pacer.clear()
    this.feed.runWaiting()
    this.#hooks?.abortGreeting()
    this.jobs.abortUnnumbered()
    this.#protocol.ended?.(code)
    // Later, since a close can come in the middle of a delivery or of a handler.
    queueMicrotask(() => this.advance())
  }

  /** Whether the client is back on a newer connection, and waits there for this one's work. */
  setSuperseded(isSuperseded: boolean): void {
    if (this.#phase !== (isSuperseded ? 'away' : 'superseded')) return
    this.#phase = isSuperseded ? 'superseded' : 'away'
    this.#absence = 0
  }

  /** Takes the next step towards the end, if the work so far allows it. */
  advance(): void {
    const { isOpen } = this
    if (isOpen && !this.node.isClosing) return
    if (this.node.isClosing && !this.#user) return this.abandon()
    if (!this.inbox.isIdle) return
    if (!isOpen) this.#hooks?.sayFarewell(() => this.advance())
    if (this.jobs.running || this.#protocol.isBusy || this.#hooks?.isRunning) return
    if (!isOpen) this.#retire()
    else if (!this.feed.hasWaiting && this.pacer.isIdle) this.#restart()
  }

  /** Gives up on whatever work is left. */
  abandon(): void {
    this.inbox.clear()
    this.#restart()
    this.jobs.withdrawRunning()
    this.#hooks?.sayFarewell(() => {})
    this.#retire()
  }

  /** Called every `elapsed` ms, by the server's one timer. */
  sweep(elapsed: number): void {
    const { handshakeTimeout, resumeWindow } = this.node.limits
    this.#protocol.sweep?.(elapsed)
    if (this.isOpen && this.mayWrite()) this.line.sweep(elapsed)
    if (this.#phase === 'away') {
      if ((this.#absence += elapsed) > Math.max(resumeWindow, MIN_GRACE)) this.abandon()
    } else if (this.isOpen && this.#phase !== 'serving' && this.line.isHandshakeOverdue(elapsed)) {
      this.inbox.clear()
      this.line.violated(HANDSHAKE_TIMEOUT, `The handshake took over ${handshakeTimeout} ms`)
    }
  }

  close(code: number, reason: string): void {
    this.line.close(this.#protocol.closeCode?.(code) ?? code, reason)
  }

  /** Closes, and drops what the client has sent that is still waiting. */
  refuse(code: number, reason: string): void {
    this.inbox.clear()
    this.close(code, reason)
  }

  /** For a fault of the server or its backplane. */
  crash(error: unknown): void {
    this.node.monitor.reportUnlessClosed(error, { raisedBy: 'server', clientId: this.id })
    this.refuse(INTERNAL_ERROR, 'The server failed')
  }

  recheck(stream: string): void {
    if (this.isIn(stream)) this.refuse(REAUTHENTICATE, 'Access is to be checked again')
  }

  /** Once the login has expired nothing more is handled or sent, so this closes the connection. */
  mayWrite(): boolean {
    if (!this.#user?.isExpired) return true
    this.outbox.close()
    this.refuse(EXPIRED.code, EXPIRED.reason)
    return false
  }

  mayStart(job: Job | undefined): boolean {
    if (!this.mayWrite() || this.node.hub.isCongested) return false
    return !job || (!this.#protocol.isHeld && this.jobs.mayStart(job))
  }

  paused(): void {
    this.#protocol.paused?.()
    this.advance()
  }

  dropped(job: Job): void {
    this.jobs.forget(job)
  }

  reclaimable(): number {
    const { received, unsent, kept } = this.account
    this.outbox.settle()
    return received + unsent + kept + (this.isOpen ? this.outbox.waiting : 0)
  }

  /** Replies go first, each as `outcome-unknown`. A reliable client sends the rest again. */
  shed(): boolean {
    if (this.#protocol.shed?.() || this.pacer.forgetOne()) {
      this.node.monitor.limitHit('maxMemory', this.id)
      return true
    }
    const isBackedUp = this.isOpen && (!this.outbox.hasRoom || this.line.isReceiving)
    this.inbox.clear()
    this.line.violated(BUFFER_FULL, 'The server is short of memory (maxMemory)', 'maxMemory')
    if (isBackedUp) this.line.terminate()
    return false
  }

  /** Whether the client may be in one more room. If not, the connection is closed. */
  hasRoomToSpare(rooms = this.feed.rooms): boolean {
    const { maxRooms } = this.node.limits
    if (rooms < maxRooms) return true
    this.line.violated(TOO_MANY_ROOMS, `A client may be in ${maxRooms} rooms (maxRooms)`)
    return false
  }

  userChanged(previous: string): void {
    if (previous !== NOBODY) {
      for (const { stream, isRoom } of this.feed.members.values()) if (isRoom) this.leave(stream)
    }
    this.#protocol.userChanged?.(previous)
  }

  receive(text: string, isBinary?: boolean): void {
    this.#protocol.receive(text, isBinary)
  }

  isIn(stream: string): boolean {
    return this.feed.members.has(stream)
  }

  join(stream: string, stay: Stay): Promise<void> | undefined {
    return this.#protocol.join(stream, stay)
  }

  leave(stream: string): void {
    this.#protocol.leave(stream)
  }

  reply(json: string, job: Job): void {
    this.#protocol.reply(json, job)
  }

  #restart(): void {
    if (this.isOpen) this.#protocol.restarting?.()
    this.close(RESTARTING, 'The server is restarting')
  }

  #retire(): void {
    if (this.#phase === 'retired') return
    this.#phase = 'retired'
    this.#roster.delete(this)
    for (const { stream, isDirect } of this.feed.members.values()) {
      this.feed.leave(stream, isDirect && !this.#protocol.isResumable)
    }
    this.account.close()
  }
}

/** What a new connection starts from. It is in `roster` until it retires. */
export interface Arrival {
  node: ServerNode
  link: Link
  roster: Set<Connection>
}
