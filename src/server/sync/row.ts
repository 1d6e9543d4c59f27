import { unref } from '../timers'
import { type Head, isStoredAs, prefixOf, textOf } from './head'
import type { Context } from './judge'
import type { StoredDocument } from './stores/types'

/** A call that takes longer, in ms, counts as one that threw. The limit doubles each time it is hit. */
const PATIENCE = 15_000

/** One document's row. Neither call hangs for good, and a wrong answer is an error. */
export class Row {
  readonly #context: Context
  readonly #key: string
  #patience = PATIENCE
  /** The base of the last save, if that was turned down and the row has not been read since. */
  #refused: Head | undefined

  constructor(context: Context, key: string) {
    this.#context = context
    this.#key = key
  }

  async load(): Promise<StoredDocument | undefined> {
    const { store, name, version } = this.#context.settings
    const stored = (await this.#limit('load', store.load(name, this.#key))) ?? undefined
    if (stored && (typeof stored.revision !== 'number' || typeof stored.text !== 'string')) {
      throw new TypeError("A store's load must give a number as revision, and a string as text")
    }
    const refused = this.#refused
    this.#refused = undefined
    if (refused && isStoredAs(refused, stored, version)) {
      // Else a store that turns every save down would be asked without a pause, and nobody told.
      throw new Error("The store's save gave false, but its load shows that nobody saved first")
    }
    return stored
  }

  async save(base: Head, head: Head): Promise<boolean> {
    const { store, name, version } = this.#context.settings
    const document = { revision: head.revision, text: textOf(head, version) }
    const saved = await this.#limit('save', store.save(name, this.#key, document, prefixOf(base)))
    if (typeof saved !== 'boolean') throw new TypeError("A store's save must give true or false")
    this.#refused = saved ? undefined : base
    return saved
  }

  #limit<Result>(what: string, call: Promise<Result>): Promise<Result> {
    const ms = this.#patience
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        this.#patience = Math.min(2 * ms, 16 * PATIENCE)
        reject(new Error(`The store's ${what} did not settle within ${ms} ms`))
      }
      const timer = unref(setTimeout(giveUp, ms))
      void Promise.resolve(call)
        .then(resolve, reject)
        .then(() => clearTimeout(timer))
    })
  }
}
