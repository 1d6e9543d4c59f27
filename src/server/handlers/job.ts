import type { UnknownAction } from '@reduxjs/toolkit'
import type { Failure } from '../../protocol/failure'
import { NOBODY } from '../access/identity'
import type { Verdict } from '../access/permissions'
import type { Seat, Tenure, User } from '../access/user'
import type { Cursor } from '../backplanes/types'
import { weigh } from '../flow/weight'
import type { ServerNode } from '../node'
import type { Stay } from '../streams/member'
import { directStream, type Post, toPost } from '../streams/messages'
import type { Client, ErrorInfo } from '../types'

/** The connection that a job came from. */
export interface Caller {
  readonly node: ServerNode
  readonly user: User
  isIn(stream: string): boolean
  join(stream: string, stay: Stay): Promise<void> | undefined
  leave(stream: string): void
  /** Sends an action's JSON on the direct line. */
  reply(json: string, job: Job): void
}

/** `onConnect` runs as a `greeting`. Only a `request` is answered whatever its outcome. */
export type JobKind = 'one-way' | 'request' | 'volatile' | 'greeting'

export const ABORTED: Failure = { code: 'aborted', message: 'The server gave up on the action' }

/** A promise for both. Its failure is left to whoever awaits it. */
function both(first: Promise<unknown> | undefined, second: Promise<unknown>): Promise<unknown> {
  // Without the results, which would nest without end for an `api` that is kept and used for long.
  const all = first ? Promise.all([first, second]).then(() => {}) : second
  all.catch(() => {})
  return all
}

/** One action on its way through the handlers. */
export class Job {
  readonly caller: Caller
  readonly action: UnknownAction
  readonly kind: JobKind
  /** Its number in a session's sequence, or 0. Only a numbered action can ever be run again. */
  readonly seq: number
  /** What the client calls it in order to withdraw it, if it can. */
  readonly name: number | string | undefined
  readonly weight: number
  #joining: Promise<unknown> | undefined
  #storing: Promise<unknown> | undefined
  #replied: Cursor | undefined
  #admittedAs = NOBODY
  #seat: Seat | undefined
  #occupants = 1
  /** Whose action it was, once its handlers have ended. */
  #tenure: Tenure | undefined
  #hasStarted = false
  #onStart: (() => void) | undefined
  #id: string | undefined
  #published = 0
  /** An aborted job's outcome is still reported. Nobody wants that of a withdrawn one. */
  #interest: 'wanted' | 'aborted' | 'withdrawn' = 'wanted'
  #controller: AbortController | undefined

  constructor(caller: Caller, action: UnknownAction, kind: JobKind, seq = 0, name?: Job['name']) {
    this.caller = caller
    this.action = action
    this.kind = kind
    this.seq = seq
    this.name = name
    this.weight = weigh(action)
  }

  get id(): string {
    const { caller, seq } = this
    return (this.#id ??= seq ? `${caller.user.id}:${seq}` : caller.node.nextKey())
  }

  /** Made on demand, because a signal costs more than all the rest of a small request. */
  get signal(): AbortSignal {
    this.#controller ??= new AbortController()
    if (this.#interest !== 'wanted') this.#controller.abort()
    return this.#controller.signal
  }

  get isWithdrawn(): boolean {
    return this.#interest === 'withdrawn'
  }

  /** Settles when the client is in the rooms that the handlers put it in. */
  get joining(): Promise<unknown> | undefined {
    return this.#joining
  }

  /** Settles when what the handlers published is stored. */
  get storing(): Promise<unknown> | undefined {
    return this.#storing
  }

  /** Where the last `api.reply` is on the direct line, once it is stored. */
  get replied(): Cursor | undefined {
    return this.#replied
  }

  /** Whether the user that it was admitted as has since given way. It then no longer reaches the client. */
  get isOutdated(): boolean {
    const tenure = this.#seat?.tenure ?? this.#tenure
    return !!tenure && tenure !== this.caller.user.tenure && tenure.identity !== NOBODY
  }

  /** Whether its reply may be kept: it began under the present user, or a guest. */
  get isForPresentUser(): boolean {
    return this.#admittedAs === NOBODY || this.#admittedAs === this.caller.user.identity
  }

  /** Gives the client that its handlers see, which keeps the present user until `end`. */
  begin(): Client {
    this.#admittedAs = this.caller.user.identity
    return (this.#seat = this.caller.user.lend()).client
  }

  end(): void {
    this.markStarted()
    if (--this.#occupants > 0) return
    const seat = this.#seat!
    this.#tenure = seat.tenure
    this.#seat = undefined
    this.caller.user.takeBack(seat)
  }

  /** Aborts work that is no longer waited for. It may go on all the same, and then keeps its user. */
  outlast(work: PromiseLike<unknown>): void {
    const end = (): void => this.end()
    this.#occupants++
    work.then(end, end)
    this.abort()
  }

  /**
   * Asks a permission for this job's user. The connection's own `client` object is offered first, since
   * an app may keep notes under it.
   */
  async ask(permission: (client: Client) => Verdict): Verdict {
    const { user } = this.caller
    const seat = this.#seat!
    if (seat.tenure !== user.tenure) return permission(seat.client)
    const { present } = user
    const refusal = await permission(present)
    const isSameAnswer = present === seat.client || seat.tenure === user.tenure
    return isSameAnswer ? refusal : permission(seat.client)
  }

  /** Its first effect has been called, or none will be. */
  markStarted(): void {
    this.#hasStarted = true
    this.#onStart?.()
  }

  /** The next action waits for this, so that a slow guard or schema cannot reorder requests. */
  whenStarted(): Promise<void> | undefined {
    return this.#hasStarted ? undefined : new Promise((resolve) => (this.#onStart = resolve))
  }

  abort(): void {
    if (this.#interest === 'wanted') this.#interest = 'aborted'
    this.#controller?.abort()
  }

  withdraw(): void {
    this.#interest = 'withdrawn'
    this.abort()
  }

  /** A handler that stops because its signal told it to has not failed. */
  failureOf(error: unknown, info: ErrorInfo): Failure {
    const isAbort = (error as Partial<Error> | undefined)?.name === 'AbortError'
    return isAbort && this.#interest !== 'wanted'
      ? ABORTED
      : this.caller.node.monitor.failureOf(error, info)
  }

  join(stream: string): void {
    if (this.isOutdated) return
    const entering = this.caller.join(stream, this.kind === 'greeting' ? 'connection' : 'session')
    if (entering) this.#joining = both(this.#joining, entering)
  }

  leave(stream: string): void {
    if (!this.isOutdated) this.caller.leave(stream)
  }

  sendTo(clientId: string, json: string, isVolatile?: boolean): void {
    if (clientId !== this.caller.user.id || isVolatile) {
      this.publish(toPost(directStream(clientId), json, isVolatile))
    } else if (!this.isOutdated) this.caller.reply(json, this)
  }

  publish(post: Post, isReply?: boolean): void {
    const key = this.seq && !post.isVolatile ? `${this.id}/${this.#published++}` : undefined
    const result = this.caller.node.hub.publish(post, key)
    if (result instanceof Promise) {
      const stored = isReply ? result.then((head) => (this.#replied = head)) : result
      this.#storing = both(this.#storing, stored)
    } else if (isReply) this.#replied = result
  }
}
