import { NOT_CONNECTED } from '../../../protocol/failure'
import type { OpenAPI } from '../options'
import { after } from '../timer'

export interface Waits {
  waitFor: OpenAPI<unknown>['waitFor']
  hear: (message: unknown) => void
  /** The set-up is over, so messages are no longer kept for a wait that may yet begin. */
  stopKeeping: () => void
}

const MAX_KEPT = 100

/** `onOpen`'s `waitFor`. A greeting may arrive before anyone waits for it, so messages are kept. */
export function createWaits(signal: AbortSignal): Waits {
  /** Each returns whether it took the message. */
  const waits = new Set<(message: unknown) => boolean>()
  let kept: unknown[] | undefined = []

  return {
    waitFor: (test, { timeout = 10_000 } = {}) =>
      new Promise((resolve, reject) => {
        function settle(how: (result: unknown) => void, result: unknown): true {
          waits.delete(offer)
          clearTimeout(timer)
          signal.removeEventListener('abort', abort)
          how(result)
          return true
        }
        function offer(message: unknown): boolean {
          try {
            return !!test(message as never) && settle(resolve as typeof reject, message)
          } catch (error) {
            return settle(reject, error)
          }
        }
        const abort = (): true => settle(reject, new Error(NOT_CONNECTED.message))
        const timer = after(timeout, () =>
          settle(reject, new Error(`The awaited message did not arrive within ${timeout} ms`)),
        )
        waits.add(offer)
        signal.addEventListener('abort', abort)
        if (signal.aborted) abort()
        kept &&= kept.filter((message) => !(waits.has(offer) && offer(message)))
      }),
    hear(message) {
      let isTaken = false
      for (const offer of waits) isTaken = offer(message) || isTaken
      if (!isTaken && kept && kept.push(message) > MAX_KEPT) kept.shift()
    },
    stopKeeping: () => (kept = undefined),
  }
}
