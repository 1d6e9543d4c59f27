/**
 * Version 1 of what is kept in Redis, which docs/redis-layout.md describes. Nodes of different releases
 * share it during a deploy, so any change that an older node would misread needs a new version.
 */
export class Layout {
  readonly #root: string
  readonly #database: number
  readonly #parts = ['head', 'log', 'record', 'seen']

  constructor(prefix: string, database: number, isCluster: boolean) {
    // While a slot moves, a script would stop halfway at the first key that it lacks. Naming one
    // that never exists has Redis refuse the whole call instead.
    if (isCluster) this.#parts.push('never')
    this.#root = `${prefix}:v1`
    this.#database = database
  }

  /** The keys of a stream, in the order that the stream script takes them. */
  keys(stream: string): string[] {
    const base = this.#base(stream)
    return this.#parts.map((part) => `${base}:${part}`)
  }

  /** Channels are common to all the databases of a server, so the name tells them apart. */
  channel(stream: string): string {
    return `${this.#base(stream)}:live:${this.#database}`
  }

  node(id: string): string {
    return `${this.#root}:node:${escapeName(id)}`
  }

  #base(stream: string): string {
    return `${this.#root}:{${escapeName(stream)}}`
  }
}

// By UTF-16 code unit, because UTF-8 would make one name of two that differ in a lone surrogate.
const escapeName = (name: string): string =>
  name.replace(/[^\w#@*/.:-]/g, (unit) => `%${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)

/** A text is stored as it is, or as a JSON string if it looks like one or UTF-8 cannot hold it. */
export const toStored = (text: string): string =>
  text[0] === '"' || /\p{Surrogate}/u.test(text) ? JSON.stringify(text) : text

export const fromStored = (text: string): string =>
  text[0] === '"' ? (JSON.parse(text) as string) : text
