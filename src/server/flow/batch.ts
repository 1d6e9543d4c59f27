import { MAX_PART, MIN_PART } from '../../protocol/frames'
import { toParts } from '../../protocol/parts'
import type { Link } from '../connections/link'

/** Makes messages of one tick's items. Outboxes with the same function share its result. */
export type Framing = (items: string[]) => string[]

/** For a plain client, each item is a message. */
export const asTheyAre: Framing = (items) => items

/** Frames in messages of up to `size`, so that a slow line keeps showing that it works. */
const inMessages =
  (size: number, canSplit: boolean): Framing =>
  (frames) => {
    const messages: string[] = []
    for (let from = 0, to = 0; from < frames.length; from = to) {
      let length = frames[to++]!.length + 2
      while (to < frames.length && (length += frames[to]!.length + 1) <= size) to++
      const message = `[${frames.slice(from, to).join()}]`
      if (!canSplit) messages.push(message)
      else for (const part of toParts(message, size)) messages.push(part)
    }
    return messages
  }

/** For a client that knows no `part` frame. */
export const inWholeFrames: Framing = /* @__PURE__ */ inMessages(4 * MAX_PART, false)

const bySize = new Map<number, Framing>()

/** Rounded down to a power of two, so that clients which ask for much the same can share. */
export function inParts(asked: unknown): Framing {
  const within = Math.min(Math.max(Number(asked) || MAX_PART, MIN_PART), MAX_PART)
  const size = 2 ** Math.floor(Math.log2(within))
  if (!bySize.has(size)) bySize.set(size, inMessages(size, true))
  return bySize.get(size)!
}

/** A packet's memory, which is charged once however many links are still writing it. */
export interface Load {
  weight: number
  links: number
}

interface Encoded {
  readonly framing: Framing
  readonly encode: Link['encode']
  readonly packet: unknown
  readonly load: Load
  readonly other: Encoded | undefined
}

/**
 * A list of items to write, as its last item and the list before that. Outboxes that are given the same
 * items in one tick arrive at the same batch, so it is encoded once for all of them.
 */
export class Batch {
  readonly size: number
  readonly #before: Batch | undefined
  readonly #item: string
  /** The batch that the last shared item made of this one. */
  #next: Batch | undefined
  #encoded: Encoded | undefined

  constructor(before?: Batch, item = '') {
    this.#before = before
    this.#item = item
    this.size = before ? before.size + item.length + 1 : 0
  }

  with(item: string, isShared?: boolean): Batch {
    if (!isShared) return new Batch(this, item)
    if (!this.#next || this.#next.#item !== item) this.#next = new Batch(this, item)
    return this.#next
  }

  encodedFor({ encode }: Link, framing: Framing): Encoded {
    for (let known = this.#encoded; known; known = known.other) {
      if (known.encode === encode && known.framing === framing) return known
    }
    const items = [this.#item]
    for (let at = this.#before; at && at.#before; at = at.#before) items.push(at.#item)
    const packet = encode(framing(items.reverse()))
    const load = { weight: 0, links: 0 }
    return (this.#encoded = { framing, encode, packet, load, other: this.#encoded })
  }
}
