import { encodeAction, roomStream, toBroadcast } from '../streams/messages'
import type { BroadcastOptions, Client, HandlerApi, SentAction } from '../types'
import type { Job } from './job'

/** What a handler is given. Its functions are bound, so that a handler can destructure them. */
export class Api implements HandlerApi {
  readonly client: Client
  readonly context: unknown
  readonly #job: Job

  constructor(job: Job, client: Client) {
    this.#job = job
    this.client = client
    this.context = job.caller.node.options.context
  }

  /** For the mock server, which has to know more of an action than a handler does. */
  static jobOf(api: HandlerApi): Job {
    return (api as Api).#job
  }

  get id(): string {
    return this.#job.id
  }

  get signal(): AbortSignal {
    return this.#job.signal
  }

  readonly reply = (action: SentAction): void => this.sendTo(this.client.id, action)

  readonly join = (room: string): void => this.#job.join(roomStream(room))

  readonly leave = (room: string): void => this.#job.leave(roomStream(room))

  readonly broadcast = (action: SentAction, options?: BroadcastOptions): void =>
    this.#job.publish(toBroadcast(encodeAction(action), options))

  readonly sendTo = (clientId: string, action: SentAction): void =>
    this.#job.sendTo(clientId, encodeAction(action))
}
