import { isRecord } from '../../protocol/actions'
import type { Client } from '../types'

/** The owner of a session that has no user. */
export const NOBODY = ''

/** A text that is the same for the same user: its `id`, or all of it where it has none. */
export function identityOf(user: unknown): string {
  if (user === undefined || user === null) return NOBODY
  const id = isRecord(user) ? (user.id ?? user) : user
  return JSON.stringify(id, (_, value: unknown) =>
    typeof value === 'bigint' || typeof value === 'number' ? String(value) : value,
  )
}

interface Owner {
  readonly user: unknown
  setUser(user: unknown): void
}

/** What the app sees of a connection. */
export class PublicClient implements Client {
  // An own property, so that a client can be spread, logged and compared like a plain object.
  static readonly #user: PropertyDescriptor & ThisType<PublicClient> = {
    enumerable: true,
    get(): unknown {
      return this.#owner.user
    },
    set(user: unknown) {
      this.#owner.setUser(user)
    },
  }

  readonly id: string
  readonly data: Record<string, unknown> = {}
  declare user: unknown
  readonly #owner: Owner

  constructor(id: string, owner: Owner) {
    this.id = id
    this.#owner = owner
    Object.defineProperty(this, 'user', PublicClient.#user)
  }
}
