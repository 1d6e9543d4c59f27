import type { Cursor, NodeOptions } from '../types'
import { fromStored } from './layout'
import type { Link } from './link'

type Live = ['messages', epoch: string, after: number, ...texts: string[]] | ['notice', string]

interface Subscription {
  /** The furthest that the stream is known to have come, and the link on which Redis said so. */
  known: (Cursor & { link: Link }) | undefined
  /** What was heard before an answer confirmed its epoch. */
  early: { link: Link; after: Cursor; texts: string[] }[]
  /** When its keys must next be kept alive. It is `Infinity` while that is under way. */
  due: number
  again?: boolean
}

/**
 * The streams that a node follows. Answers and live messages come on different connections, and may
 * overtake each other. So only answers, which have an order, may change a stream's epoch.
 */
export class Subscriptions {
  readonly #all = new Map<string, Subscription>()
  readonly #node: NodeOptions
  readonly #interval: number
  readonly #keep: (stream: string) => Promise<unknown>

  constructor(node: NodeOptions, interval: number, keep: (stream: string) => Promise<unknown>) {
    this.#node = node
    this.#interval = interval
    this.#keep = keep
  }

  has(stream: string): boolean {
    return this.#all.has(stream)
  }

  add(stream: string): void {
    if (!this.has(stream)) this.#all.set(stream, { known: undefined, early: [], due: this.#due() })
  }

  delete(stream: string): void {
    this.#all.delete(stream)
  }

  clear(): void {
    this.#all.clear()
  }

  /** Keeps alive the streams that are due, or all of them, which also finds those that were lost. */
  renew(all: boolean): void {
    const now = performance.now()
    for (const [stream, each] of this.#all) if (all || each.due <= now) this.#renew(stream, each)
  }

  /** What was known of a stream before this link, for Redis to check that it has not fallen behind. */
  unconfirmed(stream: string, link: Link): [epoch: string, offset: string, run: string] {
    const known = this.#all.get(stream)?.known
    if (!known || known.link === link) return ['', '0', '']
    return [known.epoch, String(known.offset), known.link.run]
  }

  /** Takes the head from an answer. Its epoch is '' if there is no such stream. */
  confirm(stream: string, link: Link, head: Cursor, wasRepeated: boolean): void {
    const subscription = this.#all.get(stream)
    if (!subscription) return
    if (head.epoch === '') return this.#renew(stream, subscription)
    const { known, early } = subscription
    const isSame = known?.link === link && known.epoch === head.epoch
    const offset = isSame ? Math.max(known.offset, head.offset) : head.offset
    subscription.known = { epoch: head.epoch, offset, link }
    subscription.early = []
    for (const each of early) {
      if (each.link !== link) continue
      if (each.after.epoch !== head.epoch) this.#renew(stream, subscription)
      else this.#deliver(stream, subscription.known, each.after, each.texts)
    }
    // Whatever happened between two links went unheard.
    if (known ? !isSame : wasRepeated) this.#node.onMessages(stream, head, [])
  }

  hear(stream: string, link: Link, payload: string): void {
    const subscription = this.#all.get(stream)
    if (!subscription) return
    const live = JSON.parse(payload) as Live
    if (live[0] === 'notice') return this.#node.onNotice(stream, fromStored(live[1]))
    if (live[0] !== 'messages') return
    const [, epoch, offset, ...stored] = live
    const texts = stored.map(fromStored)
    const { known } = subscription
    if (known?.link === link && known.epoch === epoch) {
      return this.#deliver(stream, known, { epoch, offset }, texts)
    }
    subscription.early.push({ link, after: { epoch, offset }, texts })
    // With nothing known, the answer to `subscribe` is on its way.
    if (known) this.#renew(stream, subscription)
  }

  #deliver(stream: string, known: Cursor, after: Cursor, texts: string[]): void {
    if (texts.length === 0) return
    known.offset = Math.max(known.offset, after.offset + texts.length)
    this.#node.onMessages(stream, after, texts)
  }

  #renew(stream: string, subscription: Subscription): void {
    if (subscription.due === Infinity) {
      // The one under way may have run already, and so miss the reason for this one.
      subscription.again = true
      return
    }
    subscription.due = Infinity
    subscription.again = false
    void this.#keep(stream).then(() => {
      subscription.due = this.#due()
      if (subscription.again && this.#all.get(stream) === subscription) {
        this.#renew(stream, subscription)
      }
    })
  }

  // Jittered, so that streams which were entered together are not renewed together for ever.
  #due(): number {
    return performance.now() + this.#interval * (1 - Math.random() / 4)
  }
}
