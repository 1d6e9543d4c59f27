/** Who listens to each stream. Most streams are direct lines, whose one listener needs no Set. */
export class Listeners<Listener extends object> {
  readonly #byStream = new Map<string, Listener | Set<Listener>>()

  get streams(): Iterable<string> {
    return this.#byStream.keys()
  }

  of(stream: string): Iterable<Listener> {
    const known = this.#byStream.get(stream)
    if (!known) return []
    return known instanceof Set ? known : [known]
  }

  add(stream: string, listener: Listener): void {
    const known = this.#byStream.get(stream)
    if (known instanceof Set) known.add(listener)
    else this.#byStream.set(stream, known ? new Set([known, listener]) : listener)
  }

  /** True if it was the stream's last. */
  remove(stream: string, listener: Listener): boolean {
    const known = this.#byStream.get(stream)
    const wasLast =
      known instanceof Set ? known.delete(listener) && known.size === 0 : known === listener
    return wasLast && this.#byStream.delete(stream)
  }
}
