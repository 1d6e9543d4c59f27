import type { UnknownAction } from '@reduxjs/toolkit'
import type { Failure } from '../../protocol/failure'
import type { Cursor } from '../backplanes/types'
import type { Connection } from '../connections/connection'
import { directStream, encodeAction, roomStream, toBroadcast } from '../streams/messages'
import type { BroadcastOptions, Client, ErrorInfo, HandlerApi, SentAction } from '../types'

/** A promise for both. Its failure is left to whoever awaits it. */
function both(first: Promise<unknown> | undefined, second: Promise<unknown>): Promise<unknown> {
  // Without the results, which would nest without end for an `api` that is kept and used for long.
  const all = first ? Promise.all([first, second]).then(() => {}) : second
  all.catch(() => {})
  return all
}

/** One action on its way through the handlers. */
export class Job {
  readonly connection: Connection
  readonly action: UnknownAction
  readonly isRequest: boolean
  /** Its number in a session's sequence, or 0. Only a numbered action can ever be run again. */
  readonly seq: number
  /** Whether nobody wants its outcome any more. */
  isWithdrawn = false
  /** Settles when the client is in the rooms that the handlers put it in. */
  joining: Promise<unknown> | undefined
  /** Settles when what the handlers published is stored. */
  storing: Promise<unknown> | undefined
  /** Where the last `api.reply` is on the direct line, once it is stored. */
  replied: Cursor | undefined
  #hasStarted = false
  #onStart: (() => void) | undefined
  #id: string | undefined
  #published = 0
  #isAborted = false
  #controller: AbortController | undefined

  constructor(connection: Connection, action: UnknownAction, isRequest = false, seq = 0) {
    this.connection = connection
    this.action = action
    this.isRequest = isRequest
    this.seq = seq
  }

  get id(): string {
    const { connection, seq } = this
    return (this.#id ??= seq ? `${connection.id}:${seq}` : connection.host.nextKey())
  }

  /** Made on demand, because a signal costs more than all the rest of a small request. */
  get signal(): AbortSignal {
    this.#controller ??= new AbortController()
    if (this.#isAborted) this.#controller.abort()
    return this.#controller.signal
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
    this.#isAborted = true
    this.#controller?.abort()
  }

  withdraw(): void {
    this.isWithdrawn = true
    this.abort()
  }

  /** A handler that stops because its signal told it to has not failed. */
  failureOf(error: unknown, info: ErrorInfo): Failure {
    return this.#isAborted && (error as Partial<Error> | undefined)?.name === 'AbortError'
      ? { code: 'aborted', message: 'The server gave up on the action' }
      : this.connection.host.failureOf(error, info)
  }

  publish(stream: string, message: string, isReply?: boolean): void {
    const key = this.seq ? `${this.id}/${this.#published++}` : undefined
    const result = this.connection.host.hub.publish(stream, message, key)
    if (result instanceof Promise) {
      const stored = isReply ? result.then((head) => (this.replied = head)) : result
      this.storing = both(this.storing, stored)
    } else if (isReply) this.replied = result
  }

  sendTo(clientId: string, json: string): void {
    if (clientId === this.connection.id) this.connection.reply(json, this)
    else this.publish(directStream(clientId), json)
  }

  createApi(): HandlerApi {
    return new Api(this)
  }
}

/** Its functions are bound, so that a handler can destructure them. */
class Api implements HandlerApi {
  readonly client: Client
  readonly context: unknown
  readonly #job: Job

  constructor(job: Job) {
    this.#job = job
    this.client = job.connection.client
    this.context = job.connection.host.options.context
  }

  get id(): string {
    return this.#job.id
  }

  get signal(): AbortSignal {
    return this.#job.signal
  }

  readonly reply = (action: SentAction): void =>
    this.#job.connection.reply(encodeAction(action), this.#job)

  readonly join = (room: string): void => {
    const entering = this.#job.connection.join(roomStream(room))
    if (entering) this.#job.joining = both(this.#job.joining, entering)
  }

  readonly leave = (room: string): void => this.#job.connection.leave(roomStream(room))

  readonly broadcast = (action: SentAction, options?: BroadcastOptions): void =>
    this.#job.publish(...toBroadcast(encodeAction(action), options))

  readonly sendTo = (clientId: string, action: SentAction): void =>
    this.#job.sendTo(clientId, encodeAction(action))
}
