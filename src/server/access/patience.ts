import { ClientError } from '../ClientError'
import type { Monitor } from '../monitor'
import { unref } from '../timers'
import type { ErrorInfo } from '../types'

/** How long a callback may hold a client up before `onError` hears of it, in ms. */
const STALL = 30_000

export interface WaitOptions {
  /** Whether the client's later actions wait for it. Default yes. */
  blocks?: boolean
  onTimeout?: () => void
}

/** The one way in which the server waits for the app's code, so that nothing hangs unseen. */
export class Patience {
  readonly #timeout: number
  readonly #monitor: Monitor

  constructor(handlerTimeout: number, monitor: Monitor) {
    this.#timeout = handlerTimeout
    this.#monitor = monitor
  }

  /** After `handlerTimeout`, it rejects with a `ClientError`. */
  wait<Value>(
    work: PromiseLike<Value>,
    info: ErrorInfo,
    { blocks = true, onTimeout }: WaitOptions = {},
  ): PromiseLike<Value> {
    const timeout = this.#timeout
    const expires = timeout < 2 ** 31
    const stalls = blocks && timeout > STALL
    if (!expires && !stalls) return work
    return new Promise((resolve, reject) => {
      const warn = (): void =>
        this.#report(
          info,
          `has not settled after ${STALL} ms, and the client's later actions wait for it. limits.handlerTimeout ends such waits`,
        )
      const giveUp = (): void => {
        this.#report(info, `did not settle within ${timeout} ms (handlerTimeout)`)
        this.#monitor.limitHit('handlerTimeout', info.clientId)
        reject(new ClientError(`The server gave up after ${timeout} ms`, 'timeout'))
        onTimeout?.()
      }
      const stall = stalls ? unref(setTimeout(warn, STALL)) : undefined
      const expiry = expires ? unref(setTimeout(giveUp, timeout)) : undefined
      const stop = (): void => {
        clearTimeout(stall)
        clearTimeout(expiry)
      }
      const settled = Promise.resolve(work)
      settled.then(resolve, reject)
      settled.then(stop, stop)
    })
  }

  #report(info: ErrorInfo, problem: string): void {
    const what = info.raisedBy === 'handler' ? 'A handler' : info.raisedBy
    const of = info.type === undefined ? '' : ` for ${JSON.stringify(info.type)}`
    this.#monitor.reportUnlessClosed(new Error(`${what}${of} ${problem}`), info)
  }
}
