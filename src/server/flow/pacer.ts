import type { Account } from './account'
import type { Outbox } from './outbox'
import { weighText } from './weight'

/** A text that is charged to the connection from when it is made until it is sent or dropped. */
export interface Parcel {
  text: string
  weight: number
  /** Gives what to send instead if the node has to forget the text. Without it, it cannot. */
  readonly substitute: (() => string) | undefined
}

/** Below this weight, forgetting a text saves nothing. */
const SMALL = 2048

/** Lets out replies in order, and no faster than the link takes them. */
export class Pacer {
  readonly #account: Account
  readonly #outbox: Outbox
  #queue: { parcel: Parcel; write: (text: string) => void }[] | undefined
  #forgettable: Set<Parcel> | undefined

  constructor(account: Account, outbox: Outbox) {
    this.#account = account
    this.#outbox = outbox
  }

  get isIdle(): boolean {
    return !this.#queue
  }

  /** Follow it with `send` or `drop`. */
  hold(text: string, substitute?: () => string): Parcel {
    const parcel = { text, weight: weighText(text), substitute }
    if (substitute && parcel.weight > SMALL) (this.#forgettable ??= new Set()).add(parcel)
    this.#account.charge('unsent', parcel.weight)
    return parcel
  }

  send(parcel: Parcel, write: (text: string) => void): void {
    if (this.#queue) this.#queue.push({ parcel, write })
    else if (this.#outbox.hasRoom) write(this.drop(parcel))
    else void this.#drain((this.#queue = [{ parcel, write }]))
  }

  /** Stops charging for a parcel, and takes its text out of it. */
  drop(parcel: Parcel): string {
    const { text, weight } = parcel
    parcel.text = ''
    parcel.weight = 0
    this.#forgettable?.delete(parcel)
    this.#account.charge('unsent', -weight)
    return text
  }

  /** Puts its substitute in the place of the oldest large text. False if there is none. */
  forgetOne(): boolean {
    const [parcel] = this.#forgettable ?? []
    if (!parcel) return false
    this.drop(parcel)
    parcel.text = parcel.substitute!()
    return true
  }

  /** Drops what waits, once the link has gone. */
  clear(): void {
    for (const { parcel } of this.#queue ?? []) this.drop(parcel)
    this.#queue = undefined
  }

  async #drain(queue: { parcel: Parcel; write: (text: string) => void }[]): Promise<void> {
    while (queue.length > 0) {
      await this.#outbox.room()
      let sent = 0
      while (this.#queue === queue && sent < queue.length && this.#outbox.hasRoom) {
        const { parcel, write } = queue[sent++]!
        write(this.drop(parcel))
      }
      if (this.#queue !== queue) return
      queue.splice(0, sent)
    }
    this.#queue = undefined
  }
}
