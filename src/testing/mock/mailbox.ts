import { isActionLike } from '../../protocol/actions'

export interface Mailbox {
  put: (message: unknown) => void
  /** `explain` says why nothing came, and is asked when the time is up. */
  take: (timeout: number, explain: () => string) => Promise<unknown>
}

/** The longest delay that a timer can hold. */
const MAX_DELAY = 2 ** 31 - 1

/** Hands out messages in order, each once, whether they come before or after they are asked for. */
export function createMailbox(): Mailbox {
  const messages: unknown[] = []
  const takers: ((message: unknown) => void)[] = []
  let last = ''

  return {
    put(message) {
      last = isActionLike(message) ? ` The last one was ${message.type}.` : ''
      if (takers.length > 0) takers.shift()!(message)
      else messages.push(message)
    },
    take(timeout, explain) {
      if (messages.length > 0) return Promise.resolve(messages.shift())
      // Made now, so that its stack leads to the line that waits.
      const error = new Error()
      return new Promise((resolve, reject) => {
        const take = (message: unknown): void => {
          clearTimeout(timer)
          resolve(message)
        }
        const giveUp = (): void => {
          takers.splice(takers.indexOf(take), 1)
          reject(Object.assign(error, { message: explain() + last }))
        }
        const timer = setTimeout(giveUp, Math.min(timeout, MAX_DELAY))
        takers.push(take)
      })
    },
  }
}
