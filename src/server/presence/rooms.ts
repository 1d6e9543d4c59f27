import type { Services } from '../extensions/extend'
import { unref } from '../timers'
import type { Settings } from './options'
import { sourceOf, SWEEP, topicOf } from './record'
import { Room, type Surroundings } from './room'

/** The rooms that this node has a copy of, and the one timer that looks after them. */
export class Rooms implements Surroundings {
  readonly settings: Settings
  readonly #services: Services
  readonly #all = new Map<string, Room>()
  /** The answers of this sweep, so that a node is asked about once and not for each room. */
  readonly #living = new Map<string, Promise<boolean>>()
  #opened = 0
  #timer: ReturnType<typeof setInterval> | undefined

  constructor(services: Services, settings: Settings) {
    this.#services = services
    this.settings = settings
  }

  /** The caller must hold it at once. */
  get(name: string): Room {
    let room = this.#all.get(name)
    if (!room) {
      const source = sourceOf(this.#services.nodeId, ++this.#opened)
      const topic = this.#services.topic(topicOf(name))
      room = new Room(name, source, topic, this, () => this.#all.delete(name))
      this.#all.set(name, room)
      this.#timer ??= unref(setInterval(() => this.#sweep(), SWEEP))
    }
    return room
  }

  /** Runs a task on a room that is up to date, also if this node has no client in it. */
  async visit<Result>(name: string, task: (room: Room) => Result): Promise<Result> {
    const isKnown = this.#all.has(name)
    const room = this.get(name)
    const release = room.hold()
    try {
      await room.ready
      if (isKnown) await room.refresh()
      return task(room)
    } finally {
      release()
    }
  }

  async close(): Promise<void> {
    clearInterval(this.#timer)
    await Promise.all([...this.#all.values()].map((room) => room.close()))
    this.#all.clear()
  }

  readonly isAlive = (nodeId: string): Promise<boolean> => {
    if (!this.#living.has(nodeId)) this.#living.set(nodeId, this.#services.isAlive(nodeId))
    return this.#living.get(nodeId)!
  }

  readonly report = (error: unknown): void => {
    if (!this.#services.isClosed()) this.#services.monitor.report(error, { raisedBy: 'backplane' })
  }

  #sweep(): void {
    this.#living.clear()
    for (const room of this.#all.values()) room.sweep()
    if (this.#all.size > 0) return
    clearInterval(this.#timer)
    this.#timer = undefined
  }
}
