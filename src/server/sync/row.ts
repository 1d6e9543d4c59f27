import type { Context } from './judge'
import { type Head, prefixOf, textOf } from './head'
import type { StoredDocument } from './stores/types'
import { unref } from '../timers'

/** A call that takes longer, in ms, counts as one that threw. The limit doubles each time it is hit. */
const PATIENCE = 15_000

/** One document's row. Neither call hangs for good, and a wrong answer is an error. */
export class Row {
  readonly #context: Context
  readonly #key: string
  #patience = PATIENCE

  constructor(context: Context, key: string) {
    this.#context = context
    this.#key = key
  }

  async load(): Promise<StoredDocument | undefined> {
    const { store, name } = this.#context.settings
    return (await this.#limit('load', store.load(name, this.#key))) ?? undefined
  }

  async save(base: Head, head: Head): Promise<boolean> {
    const { store, name, version } = this.#context.settings
    const document = { revision: head.revision, text: textOf(head, version) }
    const saved = await this.#limit('save', store.save(name, this.#key, document, prefixOf(base)))
    if (typeof saved !== 'boolean') throw new TypeError("A store's save must give true or false")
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
