import type { Layout } from './layout'
import type { Link } from './link'

/** How often a node shows that it lives, in ms. */
export const BEAT = 1000

/** How long a node may miss its beats before it counts as dead, in ms. */
const SILENCE = 5000

/** A pause in this node's own beats that suggests Redis was out of reach for others too, in ms. */
const PAUSE = 2500

const beatScript = `#!lua
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
return { now, redis.call('SET', KEYS[1], now, 'PX', ARGV[1], 'GET') and 1 or 0 }
`

/** Which nodes live. All times are by the clock of Redis, so those of the nodes may differ. */
export class Presence {
  readonly #layout: Layout
  readonly #id: string
  readonly #lifetime: string
  #lastBeat = 0
  /** Until then, the others may not yet have found their way back from an outage. */
  #graceUntil = 0

  constructor(layout: Layout, id: string, lease: number) {
    this.#layout = layout
    this.#id = id
    this.#lifetime = String(lease + SILENCE)
  }

  /** Gives false if the last beat is gone from Redis, as after a flush. */
  async beat(link: Link): Promise<boolean> {
    const key = this.#layout.node(this.#id)
    const [now, found] = await link.evaluate<[number, number]>(beatScript, [key], [this.#lifetime])
    if (this.#lastBeat === 0) this.#graceUntil = now + SILENCE
    else if (now - this.#lastBeat > PAUSE) this.#graceUntil = now + 2 * SILENCE
    this.#lastBeat = now
    return found === 1
  }

  async isAlive(link: Link, id: string): Promise<boolean> {
    const [[seconds, micros], beat] = await Promise.all([
      link.send<[string, string]>(['TIME']),
      link.send<string | null>(['GET', this.#layout.node(id)]),
    ])
    if (beat === null) return false
    const now = Number(seconds) * 1000 + Number(micros) / 1000
    return now - Number(beat) < SILENCE || now < this.#graceUntil || now - this.#lastBeat > PAUSE
  }

  async leave(link: Link): Promise<void> {
    await link.send(['DEL', this.#layout.node(this.#id)])
  }
}
