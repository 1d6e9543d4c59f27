import { createHash } from 'node:crypto'
import { Connection, isRefusal } from './connection'
import type { Settings } from './settings'

/** Refusals that say "not now" or "not here", and so count as an outage. */
const PASSING =
  /^(LOADING|BUSY|OOM|READONLY|MISCONF|MASTERDOWN|NOREPLICAS|NOAUTH|NOPERM|CLUSTERDOWN)\b/

/** For how long after a slot has left more are expected to follow, in ms. */
const RESHARDING = 10_000

/** Whether a cluster ran nothing of a command, because its slot is moving or has moved. */
export const isRedirect = (error: unknown): error is Error =>
  isRefusal(error) && /^(MOVED|ASK|TRYAGAIN)\b/.test(error.message)

/** One unbroken subscription to a stream's channel. Between two of them, messages go unheard. */
export interface Feed {
  readonly stream: string
  /** The id of the Redis process. */
  readonly run: string
}

export interface Wish {
  stream: string
  channel: string
  wanted: boolean
}

/** One spell of contact with Redis. Whatever is opened in it fails as one, and ends with it. */
export interface Spell {
  readonly signal: AbortSignal
  /** Ends the spell. With `isBlip`, Redis is known to be well, so a new one may follow quietly. */
  fail(cause: unknown, isBlip?: boolean): void
  onLive(feed: Feed, payload: string): void
  /** A stream's feed has ended or its keys have gone, though the spell goes on. */
  onUnheard(stream: string): void
}

const hashes = new Map<string, string>()

/** A Redis primary, as two connections: one for commands, and one that listens. */
export class Primary {
  /** The id of the Redis process, or '' if it will not tell. */
  run = ''
  /** Settles when it has connected, or the spell has failed. */
  readonly ready: Promise<void>
  /** By channel. */
  readonly feeds = new Map<string, Feed>()
  readonly #spell: Spell
  readonly #onRedirect: ((error: Error) => void) | undefined
  readonly #commands: Connection
  readonly #live: Connection
  readonly #pinger = setInterval(() => this.#ping(), 1000)
  /** After a cut of the listening connection, settles when the spell has failed. */
  #lastWord: Promise<unknown> | undefined
  #lostSlotAt = -Infinity

  /** `onRedirect` makes it a shard of a cluster. */
  constructor(settings: Settings, spell: Spell, onRedirect?: (error: Error) => void) {
    this.#spell = spell
    this.#onRedirect = onRedirect
    this.#commands = new Connection(settings, (cause) => spell.fail(cause))
    this.#live = new Connection(settings, (cause, wasCut) => {
      if (!wasCut || !this.#commands.client.isReady) return spell.fail(cause)
      // Redis cuts a listener that falls too far behind, which is no outage.
      this.#lastWord = this.#commands.send(['PING']).then(
        () => spell.fail(cause, true),
        () => spell.fail(cause),
      )
    })
    this.#live.client.on('sharded-channel-moved', (channel: string) => {
      this.#lostSlotAt = performance.now()
      this.drop(channel)
    })
    spell.signal.addEventListener('abort', this.end)
    this.ready = this.#connect().catch((error) => this.#fail(error))
    if (spell.signal.aborted) this.end()
  }

  get ended(): boolean {
    return this.#commands.ended
  }

  async send<Reply>(command: string[]): Promise<Reply> {
    try {
      return await this.#commands.send<Reply>(command)
    } catch (error) {
      if (isRedirect(error) && this.#onRedirect) this.#onRedirect(error)
      else if (isRedirect(error) || PASSING.test((error as Error).message)) this.#fail(error)
      throw error
    }
  }

  /** A script that Redis does not know is sent again, and so may be overtaken by later commands. */
  async evaluate<Reply>(script: string, keys: string[], args: string[]): Promise<Reply> {
    let hash = hashes.get(script)
    if (!hash) hashes.set(script, (hash = createHash('sha1').update(script).digest('hex')))
    const count = String(keys.length)
    try {
      return await this.send<Reply>(['EVALSHA', hash, count].concat(keys, args))
    } catch (error) {
      if (!(error instanceof Error && error.message.startsWith('NOSCRIPT'))) throw error
      return this.send<Reply>(['EVAL', script, count].concat(keys, args))
    }
  }

  /** Starts or stops listening to channels. One whose slot has moved away gets no feed. */
  async listen(wishes: Wish[]): Promise<void> {
    await this.ready
    const added: string[] = []
    const removed: string[] = []
    for (const { stream, channel, wanted } of wishes) {
      if (wanted === this.feeds.has(channel)) continue
      if (wanted) this.feeds.set(channel, { stream, run: this.run })
      else this.feeds.delete(channel)
      ;(wanted ? added : removed).push(channel)
    }
    if (added.length + removed.length === 0) return
    try {
      await (this.#onRedirect ? this.#listenSharded(added, removed) : this.#listen(added, removed))
    } catch (error) {
      await this.#lastWord
      this.#fail(error)
    }
  }

  /** A text that changes with each FLUSHALL and FLUSHDB. */
  async countFlushes(): Promise<string> {
    return String((await this.#info('commandstats')).match(/flush(all|db):calls=\d+/g))
  }

  /** Gives up the feed of a channel that has gone to another primary. */
  drop(channel: string): void {
    const feed = this.feeds.get(channel)
    if (!feed) return
    this.feeds.delete(channel)
    this.#spell.onUnheard(feed.stream)
  }

  readonly end = (): void => {
    this.#spell.signal.removeEventListener('abort', this.end)
    clearInterval(this.#pinger)
    this.#commands.end()
    this.#live.end()
  }

  #fail(cause: unknown): void {
    if (!this.ended) this.#spell.fail(cause)
  }

  async #connect(): Promise<void> {
    await Promise.all([this.#commands.connect(), this.#live.connect()])
    this.run = /run_id:(\w+)/.exec(await this.#info('server'))?.[1] ?? ''
  }

  // An ACL may withhold INFO. A rollback is then told from the offsets alone.
  #info(section: string): Promise<string> {
    return this.#commands.send<string>(['INFO', section]).catch(() => '')
  }

  async #listen(added: string[], removed: string[]): Promise<void> {
    const live = this.#live
    if (added.length > 0) await live.track(live.client.subscribe(added, this.#hear))
    if (removed.length > 0) await live.track(live.client.unsubscribe(removed))
  }

  // When a slot moves, Redis unsubscribes its channels unasked. If a command is under way, the
  // `redis` package takes that for its answer, and goes on believing in the subscription.
  async #listenSharded(added: string[], removed: string[]): Promise<void> {
    // A refusal that goes to the wrong command breaks the connection, so a resharding risks none.
    if (performance.now() - this.#lostSlotAt < RESHARDING) {
      ;[added, removed] = await Promise.all([this.#stillHere(added), this.#stillHere(removed)])
    }
    const { client } = this.#live
    const change = (channel: string, answer: Promise<unknown>): Promise<unknown> =>
      this.#live.track(answer).catch((error: unknown) => {
        if (!isRedirect(error)) throw error
        this.#onRedirect!(error)
        this.drop(channel)
      })
    for (const channel of added) client.getPubSubListeners('SHARDED').delete(channel)
    await Promise.all([
      // One command may name only one slot.
      ...added.map((channel) => change(channel, client.sSubscribe(channel, this.#hear))),
      ...removed.map((channel) => change(channel, client.sUnsubscribe(channel))),
      // This absorbs the answers that such a mistake leaves over, and proves that all have come.
      this.#live.track(client.ping()),
    ])
  }

  async #stillHere(channels: string[]): Promise<string[]> {
    const refusals = await Promise.all(
      channels.map((channel) => this.send(['EXISTS', channel]).then(() => '', String)),
    )
    return channels.filter((channel, index) => {
      const hasMoved = refusals[index]!.includes('MOVED')
      if (hasMoved) this.drop(channel)
      return !hasMoved
    })
  }

  readonly #hear = (payload: string, channel: string): void => {
    this.#live.noteLife()
    const feed = this.feeds.get(channel)
    if (feed && !this.ended) this.#spell.onLive(feed, payload)
  }

  #ping(): void {
    if (!this.#live.client.isReady) return
    this.#live.send(['PING']).catch((error) => isRefusal(error) && this.#fail(error))
  }
}
