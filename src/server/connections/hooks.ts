import { INTERNAL_ERROR, UNAUTHORIZED, UNAVAILABLE } from '../../protocol/closeCodes'
import type { Refusal } from '../access/admission'
import { Api } from '../handlers/api'
import { type Caller, Job } from '../handlers/job'

/** Runs `onConnect` and `onDisconnect` for one connection: each once, and the second only after the first. */
export class Hooks {
  readonly #caller: Caller
  #greeting: Job | undefined
  #farewell: 'due' | 'running' | 'done' = 'due'

  constructor(caller: Caller) {
    this.#caller = caller
  }

  get isRunning(): boolean {
    return this.#farewell === 'running'
  }

  /** Gives the reason to close the connection, if `onConnect` throws. */
  async greet(isOpen: boolean): Promise<Refusal | undefined> {
    const { node, user } = this.#caller
    const { onConnect } = node.options
    if (!onConnect) return undefined
    const job = (this.#greeting = new Job(this.#caller, { type: '' }, 'greeting'))
    if (!isOpen) job.abort()
    try {
      await onConnect(new Api(job, user.client))
      await job.joining
      return undefined
    } catch (error) {
      const { code, message } = job.failureOf(error, { raisedBy: 'onConnect', clientId: user.id })
      const refusal = code === 'unavailable' ? UNAVAILABLE : UNAUTHORIZED
      return { code: code === 'internal' ? INTERNAL_ERROR : refusal, reason: message }
    }
  }

  abortGreeting(): void {
    this.#greeting?.abort()
  }

  sayFarewell(then: () => void): void {
    const { node, user } = this.#caller
    const { onDisconnect } = node.options
    if (this.#farewell !== 'due' || !onDisconnect) return
    this.#farewell = 'running'
    void new Promise((resolve) => resolve(onDisconnect(user.client)))
      .catch((error) => node.monitor.report(error, { raisedBy: 'onDisconnect', clientId: user.id }))
      .then(() => {
        this.#farewell = 'done'
        then()
      })
  }
}
