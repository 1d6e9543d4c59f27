import { Connection } from './connection'
import type { Spell } from './primary'
import type { Settings } from './settings'

/** Processes of which any one can say where the primaries are: sentinels, or members of a cluster. */
export class Seeds {
  readonly #list: () => Settings[]
  #turn = 0
  #connection: Connection | undefined

  constructor(list: () => Settings[]) {
    this.#list = list
  }

  /** Asks the one that answered last, and then each of the others, until `question` does not throw. */
  async ask<Answer>(
    spell: Spell,
    question: (seed: Connection) => Promise<Answer>,
  ): Promise<Answer> {
    const { signal } = spell
    const list = this.#list()
    for (let left = list.length; ; left--) {
      signal.throwIfAborted()
      try {
        if (!this.#connection) {
          signal.addEventListener('abort', this.hangUp)
          this.#connection = new Connection(list[this.#turn % list.length]!, () => {})
          await this.#connection.connect()
        }
        return await question(this.#connection)
      } catch (error) {
        if (signal.aborted) throw error
        this.next()
        if (left === 1) throw error
      }
    }
  }

  /** Turns to another, as this one may be behind the times. */
  next(): void {
    this.hangUp()
    this.#turn++
  }

  readonly hangUp = (): void => {
    this.#connection?.end()
    this.#connection = undefined
  }
}
