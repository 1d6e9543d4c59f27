import type { Client } from '../types'
import { type Identities, NOBODY } from './identity'

/** One user's time on a connection. An update of the same user stays within it. */
export interface Tenure {
  readonly identity: string
  user: unknown
}

/** A connection's user. Whoever must go on seeing the same one, across an `await`, borrows a seat. */
export class User {
  readonly id: string
  readonly identities: Identities
  readonly #listener: { userChanged(previous: string): void }
  #data: Record<string, unknown> | undefined
  #firstSeat: Seat | undefined
  #tenure: Tenure
  #expiry: number | undefined

  constructor(
    id: string,
    user: unknown,
    identities: Identities,
    listener: { userChanged(previous: string): void },
  ) {
    this.id = id
    this.identities = identities
    this.#listener = listener
    this.#tenure = { identity: identities.identityOf(user), user }
    this.#expiry = identities.expiryOf(user)
  }

  get data(): Record<string, unknown> {
    return (this.#data ??= {})
  }

  get tenure(): Tenure {
    return this.#tenure
  }

  get identity(): string {
    return this.#tenure.identity
  }

  get isExpired(): boolean {
    return this.#expiry !== undefined && Date.now() >= this.#expiry
  }

  /** The object that `onConnect` and `onDisconnect` both get. */
  get client(): Client {
    return this.#main.client
  }

  /** A client that shows the present user, for a check that is made again if that changes. */
  get present(): Client {
    return (this.#main.tenure === this.#tenure ? this.#main : new Seat(this)).client
  }

  set(user: unknown): void {
    const previous = this.identity
    const identity = this.identities.identityOf(user)
    this.#expiry = this.identities.expiryOf(user)
    if (identity === previous) return void (this.#tenure.user = user ?? undefined)
    this.#tenure = { identity, user: user ?? undefined }
    this.#listener.userChanged(previous)
  }

  /** A seat that keeps the present user until it is given back. */
  lend(): Seat {
    return this.#main.isPinned ? this.copy() : this.#main.pin()
  }

  takeBack(seat: Seat): void {
    if (seat === this.#main) seat.unpin()
  }

  /** A seat that keeps the present user for good. */
  copy(): Seat {
    return new Seat(this).pin()
  }

  /** The seat that is lent first, so that the app mostly meets one `client` object. */
  get #main(): Seat {
    return (this.#firstSeat ??= new Seat(this))
  }
}

/** A view of a connection's user. While it is pinned, only a change made through it shows. */
export class Seat {
  readonly client: Client
  readonly user: User
  #pinned: Tenure | undefined

  constructor(user: User) {
    this.user = user
    this.client = new PublicClient(this)
  }

  get tenure(): Tenure {
    return this.#pinned ?? this.user.tenure
  }

  get isPinned(): boolean {
    return this.#pinned !== undefined
  }

  pin(): this {
    this.#pinned = this.user.tenure
    return this
  }

  unpin(): void {
    this.#pinned = undefined
  }

  set(user: unknown): void {
    const { tenure } = this
    // A handler that updates a user who has since given way must not bring that user back.
    if (tenure !== this.user.tenure && tenure.identity !== NOBODY && this.shows(user)) {
      return void (tenure.user = user)
    }
    this.user.set(user)
    if (this.#pinned) this.pin()
  }

  shows(user: unknown): boolean {
    return this.user.identities.identityOf(user) === this.tenure.identity
  }
}

/** What the app sees of a connection. */
export class PublicClient implements Client {
  // An own property, so that a client can be spread, logged and compared like a plain object.
  static readonly #user: PropertyDescriptor & ThisType<PublicClient> = {
    enumerable: true,
    get(): unknown {
      return this.#seat.tenure.user
    },
    set(user: unknown) {
      this.#seat.set(user)
    },
  }

  /** Whether `user` is the client's user, perhaps updated. */
  static isSameUser(client: Client, user: unknown): boolean {
    return (client as PublicClient).#seat.shows(user)
  }

  readonly id: string
  readonly data: Record<string, unknown>
  declare user: unknown
  readonly #seat: Seat

  constructor(seat: Seat) {
    this.id = seat.user.id
    this.data = seat.user.data
    this.#seat = seat
    Object.defineProperty(this, 'user', PublicClient.#user)
  }
}
