import { createHash } from 'node:crypto'
import { ErrorReply, type RedisClientType } from 'redis'

/** Refusals that say "not now" or "not here", and so count as an outage. */
const PASSING =
  /^(LOADING|BUSY|OOM|READONLY|MISCONF|MASTERDOWN|NOREPLICAS|NOAUTH|NOPERM|MOVED|CLUSTERDOWN|TRYAGAIN)\b/

/** How many seconds a connection may owe an answer and say nothing. */
const PATIENCE = 5

interface Connection {
  client: RedisClientType
  owed: number
  silentFor: number
}

export interface LinkEvents {
  onLive(stream: string, payload: string): void
  onFail(cause: unknown): void
}

/**
 * One spell of contact with Redis: a connection for commands, and one that listens. They fail as
 * one and never reconnect, so while a link stands nothing was missed or sent out of order.
 */
export class Link {
  /** The id of the Redis process, or '' if it will not tell. */
  run = ''
  ended = false
  readonly #commands: Connection
  readonly #live: Connection
  readonly #events: LinkEvents
  readonly #watchdog = setInterval(() => this.#watch(), 1000)
  readonly #hashes = new Map<string, string>()
  /** Streams by the channel on which they are heard. */
  readonly #channels = new Map<string, string>()

  constructor(newClient: () => RedisClientType, events: LinkEvents) {
    const connection = (): Connection => {
      const client = newClient().on('error', (error) => this.fail(error))
      return { client, owed: 0, silentFor: 0 }
    }
    this.#events = events
    this.#commands = connection()
    this.#live = connection()
  }

  async connect(): Promise<void> {
    await Promise.all(
      [this.#commands, this.#live].map((each) => this.#track(each, each.client.connect())),
    )
    // In INFO's absence, which an ACL may decree, a rollback is told from the offsets alone.
    const info = this.#commands.client.sendCommand<string>(['INFO', 'server']).catch(() => '')
    this.run = /run_id:(\w+)/.exec(await this.#track(this.#commands, info))?.[1] ?? ''
  }

  send<Reply>(command: string[]): Promise<Reply> {
    return this.#track(this.#commands, this.#commands.client.sendCommand<Reply>(command))
  }

  /** A script that Redis does not know is sent again, and so may be overtaken by later commands. */
  async evaluate<Reply>(script: string, keys: string[], args: string[]): Promise<Reply> {
    let hash = this.#hashes.get(script)
    if (!hash) this.#hashes.set(script, (hash = createHash('sha1').update(script).digest('hex')))
    const count = String(keys.length)
    try {
      return await this.send<Reply>(['EVALSHA', hash, count].concat(keys, args))
    } catch (error) {
      if (!(error instanceof Error && error.message.startsWith('NOSCRIPT'))) throw error
      return this.send<Reply>(['EVAL', script, count].concat(keys, args))
    }
  }

  /** Starts or stops listening to channels. Await one call before making the next. */
  async listen(wishes: { stream: string; channel: string; wanted: boolean }[]): Promise<void> {
    const added: string[] = []
    const removed: string[] = []
    for (const { stream, channel, wanted } of wishes) {
      if (wanted === this.#channels.has(channel)) continue
      if (wanted) this.#channels.set(channel, stream)
      else this.#channels.delete(channel)
      ;(wanted ? added : removed).push(channel)
    }
    const { client } = this.#live
    if (added.length > 0) await this.#track(this.#live, client.subscribe(added, this.#hear))
    if (removed.length > 0) await this.#track(this.#live, client.unsubscribe(removed))
  }

  fail(cause: unknown): void {
    if (this.ended) return
    this.end()
    this.#events.onFail(cause)
  }

  end(): void {
    this.ended = true
    clearInterval(this.#watchdog)
    for (const { client } of [this.#commands, this.#live]) if (client.isOpen) client.destroy()
  }

  readonly #hear = (payload: string, channel: string): void => {
    this.#live.silentFor = 0
    const stream = this.#channels.get(channel)
    if (stream !== undefined && !this.ended) this.#events.onLive(stream, payload)
  }

  async #track<Reply>(connection: Connection, answer: Promise<Reply>): Promise<Reply> {
    connection.owed++
    try {
      return await answer
    } catch (error) {
      if (!isRefusal(error) || PASSING.test(error.message)) this.fail(error)
      throw error
    } finally {
      connection.owed--
      connection.silentFor = 0
    }
  }

  // It counts ticks and not time, so that a pause of this process is not blamed on Redis.
  #watch(): void {
    for (const connection of [this.#commands, this.#live]) {
      if (connection.owed > 0 && ++connection.silentFor > PATIENCE) {
        return this.fail(new Error(`no answer for ${PATIENCE} seconds`))
      }
    }
    const { client, owed } = this.#live
    if (owed > 0 || !client.isReady) return
    this.#track(this.#live, client.ping()).catch((error) => this.fail(error))
  }
}

// By name too, since the app's client may come from another copy of the package.
const isRefusal = (error: unknown): error is Error =>
  error instanceof ErrorReply ||
  (error instanceof Error && /^(Simple|Blob)Error$/.test(error.constructor.name))
