import type { UnknownAction } from '@reduxjs/toolkit'
import type { Failure } from '../../protocol/failure'
import { isPromise } from '../../protocol/thenable'
import type { Monitor } from '../monitor'
import type { Client, ErrorInfo, ServerOptions } from '../types'
import type { Patience } from './patience'

/** Why something is not allowed, or nothing if it is. It never rejects. */
export type Verdict = Promise<Failure | undefined>

const ALLOWED: Verdict = Promise.resolve(undefined)

/** Their truthy results have always allowed, so programs may rely on that. */
const LENIENT: readonly string[] = ['canJoin', 'canRelay']

/** Asks the app's permission callbacks, and reads their answers in one way. */
export class Permissions {
  readonly #options: ServerOptions
  readonly #monitor: Monitor
  readonly #patience: Patience

  constructor(options: ServerOptions, monitor: Monitor, patience: Patience) {
    this.#options = options
    this.#monitor = monitor
    this.#patience = patience
  }

  guard(client: Client, action: UnknownAction): Verdict {
    const { guard } = this.#options
    if (!guard) return ALLOWED
    const info = { raisedBy: 'guard', clientId: client.id, type: action.type } as const
    return this.ask(() => guard(client, action), info, 'Not allowed to send this action')
  }

  canJoin(client: Client, room: string): Verdict {
    const { canJoin } = this.#options
    if (!canJoin) return this.#lacks('canJoin', 'join')
    const info = { raisedBy: 'canJoin', clientId: client.id } as const
    return this.ask(() => canJoin(client, room), info, 'Not allowed in this room')
  }

  canRelay(client: Client, action: UnknownAction): Verdict {
    const { canRelay } = this.#options
    if (!canRelay) return this.#lacks('canRelay', 'relay')
    const info = { raisedBy: 'canRelay', clientId: client.id, type: action.type } as const
    return this.ask(() => canRelay(client, action), info, 'Not allowed to relay this action')
  }

  /** Only `true` allows. An error that is returned counts as thrown. */
  async ask(callback: () => unknown, info: ErrorInfo, message: string): Verdict {
    try {
      let answer = callback()
      if (isPromise(answer)) answer = await this.#patience.wait(answer, info)
      if (answer === true) return undefined
      if (isError(answer)) throw answer
      if (answer && this.#allowsTruthy(answer, info)) return undefined
      return { code: 'forbidden', message }
    } catch (error) {
      return this.#monitor.failureOf(error, info)
    }
  }

  #allowsTruthy(answer: unknown, info: ErrorInfo): boolean {
    const problem = `${info.raisedBy} must return true or false, and returned a value of the type ${typeof answer}`
    const isLenient = LENIENT.includes(info.raisedBy)
    if (isLenient) this.#monitor.warnOnce(`${problem}, which allows`)
    else this.#monitor.report(new TypeError(`${problem}, which refuses`), info)
    return isLenient
  }

  /** A missing option is easily overlooked, and so is logged once. */
  #lacks(option: string, what: string): Verdict {
    const message = `The server has no ${option} option, so no client may ${what}`
    this.#monitor.warnOnce(message)
    return Promise.resolve({ code: 'forbidden', message })
  }
}

// By tag too, since `instanceof` fails for an error from another realm.
export const isError = (value: unknown): value is Error =>
  value instanceof Error || Object.prototype.toString.call(value) === '[object Error]'
