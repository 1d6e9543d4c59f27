import { isRecord } from '../../protocol/actions'
import type { Monitor } from '../monitor'
import type { ServerOptions } from '../types'

/** The identity of a guest, and the owner of a session that has no user. */
export const NOBODY = ''

/** Any later time in ms is after 1973, and any time in seconds is earlier. */
const EARLIEST = 1e11

/** Reads what the server needs to know of a user, through the app's `userId` and `expiresAt`. */
export class Identities {
  readonly #options: ServerOptions
  readonly #monitor: Monitor

  constructor(options: ServerOptions, monitor: Monitor) {
    this.#options = options
    this.#monitor = monitor
  }

  /** A text that is the same for the same user. It throws if `userId` gives none. */
  identityOf(user: unknown): string {
    if (user === undefined || user === null) return NOBODY
    return JSON.stringify(this.#idOf(user), (_, value: unknown) =>
      typeof value === 'bigint' || typeof value === 'number' ? String(value) : value,
    )
  }

  /** When a user's access ends, if it does. It throws if `expiresAt` gives no time. */
  expiryOf(user: unknown): number | undefined {
    if (user === undefined || user === null) return undefined
    const time: unknown = this.#options.expiresAt?.(user) ?? undefined
    if (time === undefined) return undefined
    if (typeof time !== 'number' || Number.isNaN(time)) {
      throw new TypeError('expiresAt must return a time in ms, as Date.now() does, or nothing')
    }
    if (time > 1e9 && time < EARLIEST) {
      this.#monitor.warnOnce("expiresAt seems to return seconds. Multiply a token's exp by 1000")
    }
    return time
  }

  #idOf(user: unknown): unknown {
    const { userId } = this.#options
    if (userId) {
      const id: unknown = userId(user)
      if ((typeof id === 'string' && id) || typeof id === 'bigint' || Number.isFinite(id)) return id
      throw new TypeError('userId must return a string that is not empty, or a number')
    }
    if (!isRecord(user)) return user
    if (user.id !== undefined && user.id !== null) return user.id
    this.#monitor.warnOnce(
      'A user has no id, so any change to it counts as another user. Give it one, or set the userId option',
    )
    return user
  }
}
