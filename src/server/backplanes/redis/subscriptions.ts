import type { Cursor } from '../types'
import { fromStored } from './layout'
import type { Feed } from './primary'
import type { Reporter } from './reporter'

type Live =
  | ['messages', epoch: string, after: number, ...texts: string[]]
  | ['large', epoch: string, after: number, last: number]
  | ['notice', text: string]
  | ['run', run: string, offset: number]

/** Messages that were heard of. Those without texts were too large for the channel. */
interface News {
  feed: Feed
  after: Cursor
  last: number
  texts?: string[]
}

interface Subscription {
  /** The furthest that the stream is known to have come, on which feed, and in which Redis process. */
  known: (Cursor & { feed: Feed; run: string }) | undefined
  /** What was heard before an answer confirmed its epoch. */
  early: News[]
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
  readonly #reporter: Reporter
  readonly #interval: number
  readonly #keep: (stream: string) => Promise<unknown>

  constructor(reporter: Reporter, interval: number, keep: (stream: string) => Promise<unknown>) {
    this.#reporter = reporter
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

  streams(): string[] {
    return [...this.#all.keys()]
  }

  /** Keeps alive the streams that are due, or all of them, which also finds those that were lost. */
  renewDue(all: boolean): void {
    const now = performance.now()
    for (const [stream, { due }] of this.#all) if (all || due <= now) this.renew(stream)
  }

  /** Listens to a stream wherever it is now, keeps it alive, and learns its head. */
  renew(stream: string): void {
    const subscription = this.#all.get(stream)
    if (!subscription) return
    // The one under way may have run already, and so miss the reason for this one.
    subscription.again = subscription.due === Infinity
    if (subscription.again) return
    subscription.due = Infinity
    void this.#keep(stream).then(() => {
      subscription.due = this.#due()
      if (subscription.again && this.#all.get(stream) === subscription) this.renew(stream)
    })
  }

  /** What was known of a stream before this feed, for Redis to check that it has not fallen behind. */
  unconfirmed(feed: Feed): [epoch: string, offset: string, run: string] {
    const known = this.#all.get(feed.stream)?.known
    if (!known || known.feed === feed) return ['', '0', '']
    return [known.epoch, String(known.offset), known.run]
  }

  /** Takes the head from an answer. Its epoch is '' if there is no such stream. */
  confirm(feed: Feed, head: Cursor, wasRepeated: boolean): void {
    const { stream, run } = feed
    const subscription = this.#all.get(stream)
    if (!subscription) return
    if (head.epoch === '') return this.renew(stream)
    const { known, early } = subscription
    const isSame = known?.feed === feed && known.epoch === head.epoch
    const offset = isSame ? Math.max(known.offset, head.offset) : head.offset
    subscription.known = { epoch: head.epoch, offset, feed, run }
    subscription.early = []
    for (const news of early) {
      if (news.feed !== feed) continue
      if (news.after.epoch !== head.epoch) this.renew(stream)
      else this.#deliver(subscription.known, news)
    }
    // Whatever happened between two feeds went unheard.
    if (known ? !isSame : wasRepeated) this.#reporter.messages(stream, head, [])
  }

  hear(feed: Feed, payload: string): void {
    const subscription = this.#all.get(feed.stream)
    if (!subscription) return
    const { known } = subscription
    const live = JSON.parse(payload) as Live
    if (live[0] === 'notice') {
      this.#reporter.notice(feed.stream, fromStored(live[1]))
    } else if (live[0] === 'run') {
      // A primary that has stepped down passes on what its successor publishes.
      if (known?.feed === feed && known.offset <= live[2]) known.run = live[1]
    } else if (live[0] === 'large') {
      this.#take(subscription, { feed, after: { epoch: live[1], offset: live[2] }, last: live[3] })
    } else if (live[0] === 'messages' && Number.isInteger(live[2])) {
      const [, epoch, offset, ...stored] = live
      const texts = stored.map(fromStored)
      this.#take(subscription, {
        feed,
        after: { epoch, offset },
        last: offset + texts.length,
        texts,
      })
    }
  }

  #take({ known, early }: Subscription, news: News): void {
    if (known?.feed === news.feed && known.epoch === news.after.epoch) {
      return this.#deliver(known, news)
    }
    early.push(news)
    // With nothing known, the answer to `subscribe` is on its way.
    if (known) this.renew(news.feed.stream)
  }

  #deliver(known: Cursor, { feed, after, last, texts }: News): void {
    if (last === after.offset) return
    known.offset = Math.max(known.offset, last)
    if (texts) this.#reporter.messages(feed.stream, after, texts)
    else this.#reporter.large(feed.stream, after, last)
  }

  // Jittered, so that streams which were entered together are not renewed together for ever.
  #due(): number {
    return performance.now() + this.#interval * (1 - Math.random() / 8)
  }
}
