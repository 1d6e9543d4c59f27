import { isFinal, NORMAL } from '../../protocol/closeCodes'
import { isRoomName } from '../../protocol/limits'
import type { PresenceNews } from '../../protocol/presence'
import type { Attachment, Departure, Visitor } from '../extensions/types'
import { clientIdOf } from '../ids'
import type { Claim } from './record'
import { type Hall, Seat } from './seat'

/** The close code of a page that is being closed, or left for another. */
const GOING_AWAY = 1001
const SLOT_LENGTH = 12

const isCount = (value: unknown): value is number => Number.isSafeInteger(value)

/** One connection's seats. A message that makes no sense is ignored, as a later client may send more kinds. */
export class Visit implements Attachment {
  readonly #visitor: Visitor
  readonly #hall: Hall
  readonly #maxRooms: number
  readonly #seats = new Map<string, Seat>()
  #claim: Claim | undefined
  /** Set from `hello` on. Messages wait for it until there is a claim. */
  #greeting: Promise<void> | undefined
  #evictions = 0
  #isGone = false

  constructor(visitor: Visitor, hall: Hall, maxRooms: number) {
    this.#visitor = visitor
    this.#hall = hall
    this.#maxRooms = maxRooms
  }

  receive(message: unknown): Promise<unknown> | void {
    if (!Array.isArray(message)) return
    const [kind, name, serial, data, hasList] = message as unknown[]
    if (kind === 'hello' && typeof name === 'string' && isCount(serial)) {
      return (this.#greeting ??= this.#greet(name, serial))
    }
    const claim = this.#claim
    if (!claim) return this.#greeting?.then(() => this.receive(message))
    if (!isRoomName(name)) return
    if (kind === 'leave') return this.#leave(name, claim)
    if (kind !== 'set' || !isCount(serial) || this.#isGone) return
    // Twice the limit, since a room that was refused keeps its seat and is not one of the client's rooms.
    if (!this.#seats.has(name) && this.#seats.size < 2 * this.#maxRooms) {
      this.#seats.set(name, new Seat(name, this.#visitor, claim, this.#hall, hasList === true))
    }
    this.#seats.get(name)?.set(serial, data)
  }

  moved(room: string, isIn: boolean): void {
    this.#seats.get(room)?.follow(isIn)
  }

  userChanged(): void {
    for (const seat of this.#seats.values()) seat.describe()
  }

  detach({ code, isOver }: Departure): void {
    // A session that is lost, and not ended, comes back under another id.
    const isForGood = code === GOING_AWAY || isFinal(code) || (isOver && code === NORMAL)
    this.#isGone = true
    for (const seat of this.#seats.values()) seat.end(isForGood ? 'remove' : 'linger')
    this.#seats.clear()
  }

  async #greet(key: string, turn: number): Promise<void> {
    // Only the hash is shown or stored, so nobody else can take the member over.
    const slot = (await clientIdOf(key)).slice(0, SLOT_LENGTH)
    this.#claim = { slot, turn }
    this.#visitor.send(JSON.stringify(['you', slot] satisfies PresenceNews))
  }

  #leave(name: string, claim: Claim): Promise<void> | void {
    const seat = this.#seats.get(name)
    const wasSeated = seat?.isSeated
    this.#seats.delete(name)
    seat?.end('remove')
    // An earlier link's member may be waiting out its grace, on any node. Looking costs a read of a
    // room that this client may have no right to, so a connection gets only so many looks.
    if (wasSeated || claim.turn <= 1 || this.#evictions++ >= this.#maxRooms) return
    return this.#hall.rooms.visit(name, (room) => room.remove({ ...claim, turn: claim.turn - 1 }))
  }
}
