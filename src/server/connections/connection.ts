import {
  INTERNAL_ERROR,
  RESTARTING,
  TOO_MANY_ROOMS,
  UNAUTHORIZED,
  UNAVAILABLE,
} from '../../protocol/closeCodes'
import type { Failure } from '../../protocol/failure'
import { EVERYONE } from '../../protocol/frames'
import { handle, type Outcome } from '../handlers/handle'
import { Job } from '../handlers/job'
import type { Host } from '../host'
import { Downstream, type Reader } from '../streams/downstream'
import type { Member } from '../streams/member'
import { directStream, type Message } from '../streams/messages'
import type { Client } from '../types'
import { identityOf, NOBODY, PublicClient } from './client'
import { Line } from './line'
import type { Link } from './link'

/** With this many requests running, a client's next action waits. */
const MAX_RUNNING = 10_000
/** The least time that the work of an ended connection is given, in ms. */
const MIN_GRACE = 10_000

/** A client on any wire: its user, its rooms and its handlers. It lasts until their work is done. */
export abstract class Connection extends Line implements Reader {
  readonly downstream = new Downstream(this)
  /** Set once the client is authenticated, which is before any handler runs. */
  client!: Client
  user: unknown
  identity = NOBODY
  running: Set<Job> | undefined
  /** How long the client has been away while work goes on, in ms. Unset while it is not away. */
  protected absence: number | undefined
  #greeting: Job | undefined
  #farewell: 'unneeded' | 'due' | 'running' = 'unneeded'

  constructor(host: Host, link: Link, asFrames: boolean) {
    super(host, link, asFrames)
    host.connections.add(this)
  }

  abstract deliver(message: Message): void
  abstract announce(member: Member, gap?: Failure): void
  abstract notice(text: string): void
  /** Sends an action's JSON on the direct line. */
  abstract reply(json: string, job: Job): void
  abstract join(stream: string): Promise<void> | undefined
  abstract leave(stream: string): void
  protected abstract userChanged(previous: string): void
  /** Whether something is still to be stored. */
  protected abstract readonly isSaving: boolean
  /** Whether the client can come back for its direct line. */
  protected abstract readonly isResumable: boolean

  get isHeldUp(): boolean {
    return this.host.hub.isCongested || (this.running?.size ?? 0) >= MAX_RUNNING
  }

  get isRetired(): boolean {
    return !this.host.connections.has(this)
  }

  setUser(user: unknown): void {
    const previous = this.identity
    this.identity = identityOf(user)
    this.user = user ?? undefined
    if (this.identity === previous) return
    if (previous !== NOBODY) {
      for (const { stream, isRoom } of this.downstream.members.values()) {
        if (isRoom) this.leave(stream)
      }
    }
    this.userChanged(previous)
  }

  override sweep(elapsed: number): void {
    if (this.isOpen) return super.sweep(elapsed)
    if (this.absence === undefined) return
    this.absence += elapsed
    if (this.absence > Math.max(this.host.limits.resumeWindow, MIN_GRACE)) this.abandon()
  }

  /** Takes the next step towards the end, if the work so far allows it. */
  drained(): void {
    if (!this.inbox.isIdle || (this.isOpen && !this.host.isClosing)) return
    if (!this.isOpen) this.#sayFarewell()
    if (this.running || this.isSaving || this.#farewell === 'running') return
    if (!this.isOpen) this.#retire()
    else if (!this.downstream.hasWaiting) this.restart()
  }

  /** The server is closing: finishes what has been received, and then tells the client to come back. */
  shutDown(): void {
    if (this.client) this.drained()
    else this.abandon()
  }

  /** Gives up on whatever work is left. */
  abandon(): void {
    this.restart()
    this.dropWork()
    this.#sayFarewell()
    this.#retire()
  }

  protected restart(): void {
    this.close(RESTARTING, 'The server is restarting')
  }

  protected dropWork(): void {
    this.inbox.clear()
    this.running?.forEach((job) => job.withdraw())
  }

  protected ended(): void {
    this.absence = 0
    this.#greeting?.abort()
    // Later, since a close can come in the middle of a delivery or of a handler.
    queueMicrotask(() => this.drained())
  }

  /** Enters the two streams that every client is in. */
  protected async enter(id: string, user: unknown, then?: (member: Member) => void): Promise<void> {
    this.id = id
    this.identity = identityOf(user)
    this.user = user
    this.client = new PublicClient(id, this)
    const direct = this.downstream.enter(directStream(id), true, then).entering
    await this.downstream.enter(EVERYONE, true, then).entering
    await direct
  }

  protected async greet(): Promise<void> {
    if (this.isRetired) return
    this.#farewell = 'due'
    const { onConnect } = this.host.options
    if (!onConnect) return
    const job = (this.#greeting = new Job(this, { type: '' }))
    if (!this.isOpen) job.abort()
    try {
      await onConnect(job.createApi())
      await job.joining
    } catch (error) {
      const info = { raisedBy: 'onConnect', clientId: this.id } as const
      const { code, message } = job.failureOf(error, info)
      const refusal = code === 'unavailable' ? UNAVAILABLE : UNAUTHORIZED
      this.refuse(code === 'internal' ? INTERNAL_ERROR : refusal, message)
    }
  }

  get isAtMaxRooms(): boolean {
    return this.downstream.members.size - (this.isRetired ? 0 : 2) >= this.host.limits.maxRooms
  }

  /** Whether the client may be in one more room. If not, the connection is closed. */
  hasRoomToSpare(): boolean {
    if (!this.isAtMaxRooms) return true
    const { maxRooms } = this.host.limits
    this.violated(TOO_MANY_ROOMS, `A client may be in ${maxRooms} rooms (maxRooms)`)
    return false
  }

  /** Handles an action, and gives its outcome to `finish`. It never rejects. */
  async run(job: Job, finish: (outcome: Outcome) => void | Promise<void>): Promise<void> {
    ;(this.running ??= new Set()).add(job)
    try {
      const outcome = await handle(job)
      if (job.joining) await job.joining
      if (!this.host.hub.isClosed) await finish(outcome)
    } catch (error) {
      this.crash(error)
    }
    this.running.delete(job)
    if (this.running.size === 0) this.running = undefined
    this.drained()
  }

  #sayFarewell(): void {
    if (this.#farewell !== 'due') return
    this.#farewell = 'running'
    void new Promise((resolve) => resolve(this.host.options.onDisconnect?.(this.client)))
      .catch((error) => this.host.report(error, { raisedBy: 'onDisconnect', clientId: this.id }))
      .then(() => {
        this.#farewell = 'unneeded'
        this.drained()
      })
  }

  #retire(): void {
    if (!this.host.connections.delete(this)) return
    for (const { stream, isDirect } of this.downstream.members.values()) {
      this.downstream.leave(stream, isDirect && !this.isResumable)
    }
  }
}
