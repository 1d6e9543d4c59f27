import type { Layout } from './layout'
import type { Route } from './route'

/** How often a node shows that it lives, in ms. */
export const BEAT = 1000

/** How long a node may miss its beats before it counts as dead, in ms. */
const SILENCE = 5000

/** A pause in this node's own beats that suggests Redis was out of reach for others too, in ms. */
const PAUSE = 2500

const clock = `#!lua
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
`
const beatScript = `${clock}return redis.call('SET', KEYS[1], now, 'PX', ARGV[1], 'GET') and 1 or 0`
const ageScript = `${clock}local beat = redis.call('GET', KEYS[1]) return beat and now - beat`

/** Which nodes live. A beat is written and judged by the clock of the Redis that holds it. */
export class Liveness {
  readonly #layout: Layout
  readonly #id: string
  readonly #lifetime: string
  #lastBeat: number | undefined
  /** Until then, the others may not yet have found their way back from an outage. */
  #graceUntil = 0

  constructor(layout: Layout, id: string, lease: number) {
    this.#layout = layout
    this.#id = id
    this.#lifetime = String(lease + SILENCE)
  }

  /** Gives false if the last beat is gone from Redis, as after a flush. */
  async beat(route: Route): Promise<boolean> {
    const key = this.#layout.node(this.#id)
    const found = await route.send(key, ['EVAL', beatScript, '1', key, this.#lifetime])
    const now = performance.now()
    if (this.#lastBeat === undefined) this.#graceUntil = now + SILENCE
    else if (now - this.#lastBeat > PAUSE) this.#graceUntil = now + 2 * SILENCE
    this.#lastBeat = now
    return found === 1
  }

  /** With `within`, strictly whether the node's last beat is younger than that. */
  async isAlive(route: Route, id: string, within?: number): Promise<boolean> {
    const key = this.#layout.node(id)
    const age = await route.send<number | null>(key, ['EVAL', ageScript, '1', key])
    if (age === null) return false
    if (within !== undefined) return age < within
    const now = performance.now()
    return age < SILENCE || now < this.#graceUntil || now - this.#lastBeat! > PAUSE
  }

  async leave(route: Route): Promise<void> {
    const key = this.#layout.node(this.#id)
    await route.send(key, ['DEL', key])
  }
}
