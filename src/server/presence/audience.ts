import type { Visitor } from '../extensions/types'
import { Pace } from './pace'
import type { Entry } from './record'

/** The least time between two batches, in ms. A large room waits a quarter of a ms for each viewer. */
const INTERVAL = 50
/** Changes are cut into messages of about this length, so that none holds a slow line up for long. */
const PIECE = 4096

/** Slots that have changed. `true` for those whose id and user must be sent too. */
type Changes = Map<string, boolean>

interface Piece {
  json: string
  changes: [slot: string, isWhole: boolean][]
}

/** What a viewer is owed: a list, the changes that it could not take, or nothing. */
type Debt = 'list' | 'some' | Changes | undefined

type Viewer = Pick<Visitor, 'offer'>

function note(changes: Changes, slot: string, isWhole: boolean): void {
  changes.set(slot, isWhole || changes.get(slot) === true)
}

/** This node's clients in one room: what they are shown, and what each has yet to be told. */
export class Audience {
  readonly #name: string
  readonly #entries: ReadonlyMap<string, Entry>
  readonly #maxMembers: number
  readonly #viewers = new Map<Viewer, Debt>()
  readonly #listed = new Set<string>()
  /** Those past `maxMembers`, who are listed in this order as others leave. */
  readonly #unlisted = new Set<string>()
  readonly #pace = new Pace(
    () => this.#tell(),
    () => Math.max(INTERVAL, this.#viewers.size / 4),
  )
  #changes: Changes = new Map()
  #toldCount = 0

  constructor(room: string, entries: ReadonlyMap<string, Entry>, maxMembers: number) {
    this.#name = JSON.stringify(room)
    this.#entries = entries
    this.#maxMembers = maxMembers
  }

  /** Has a viewer sent a list, and from then on the changes. */
  show(viewer: Viewer, kind: 'list' | 'some'): void {
    this.#viewers.set(viewer, kind)
    this.#pace.ask()
  }

  remove(viewer: Viewer): void {
    this.#viewers.delete(viewer)
  }

  /** A member has come, changed or gone. `isWhole` if more than its data is new. */
  changed(slot: string, isWhole: boolean): void {
    const listed = this.#listed
    if (this.#entries.has(slot)) {
      if (listed.size < this.#maxMembers) listed.add(slot)
      if (listed.has(slot)) note(this.#changes, slot, isWhole)
      else this.#unlisted.add(slot)
    } else if (listed.delete(slot)) {
      note(this.#changes, slot, true)
      const [next] = this.#unlisted
      if (next && this.#unlisted.delete(next)) this.changed(next, true)
    } else this.#unlisted.delete(slot)
    this.#pace.ask()
  }

  #tell(): void {
    const changes = this.#changes
    const isNews = changes.size > 0 || this.#toldCount !== this.#entries.size
    const pieces = isNews && this.#viewers.size > 0 ? [...this.#piecesOf(changes)] : []
    const lists: { list?: string; some?: string } = {}
    this.#changes = new Map()
    this.#toldCount = this.#entries.size
    for (const [viewer, before] of this.#viewers) {
      let debt = before
      if (typeof debt === 'string') {
        if (viewer.offer((lists[debt] ??= this.#listOf(debt)))) debt = undefined
      } else debt = debt ? this.#catchUp(viewer, debt, changes) : this.#offer(viewer, pieces)
      if (debt !== before) this.#viewers.set(viewer, debt)
      if (debt) this.#pace.ask()
    }
  }

  #offer(viewer: Viewer, pieces: Piece[]): Debt {
    const stop = pieces.findIndex(({ json }) => !viewer.offer(json))
    return stop < 0 ? undefined : new Map(pieces.slice(stop).flatMap(({ changes }) => changes))
  }

  /** Offers the latest state of what a viewer has missed, the longest owed first. */
  #catchUp(viewer: Viewer, missed: Changes, changes: Changes): Debt {
    for (const [slot, isWhole] of changes) note(missed, slot, isWhole)
    // Mostly of members that have come and gone.
    if (missed.size > 2 * this.#listed.size + 100) return 'list'
    for (const piece of this.#piecesOf(missed)) {
      if (!viewer.offer(piece.json)) return missed
      for (const [slot] of piece.changes) missed.delete(slot)
    }
    return undefined
  }

  /** There is always one, since the count may be all that has changed. */
  *#piecesOf(all: Changes): Generator<Piece> {
    let changes: Piece['changes'] = []
    let items = ''
    for (const change of all) {
      if (items.length > PIECE) {
        yield { json: this.#message('changes', items), changes }
        changes = []
        items = ''
      }
      changes.push(change)
      items += (items && ',') + this.#itemOf(...change)
    }
    yield { json: this.#message('changes', items), changes }
  }

  #listOf(kind: string): string {
    return this.#message(kind, [...this.#listed].map((slot) => this.#itemOf(slot, true)).join())
  }

  #itemOf(slot: string, isWhole: boolean): string {
    const entry = this.#listed.has(slot) && this.#entries.get(slot)
    if (!entry) return `["${slot}"]`
    return isWhole ? `["${slot}",${entry.data},${entry.who}]` : `["${slot}",${entry.data}]`
  }

  #message(kind: string, items: string): string {
    return `["${kind}",${this.#name},${this.#entries.size},[${items}]]`
  }
}
