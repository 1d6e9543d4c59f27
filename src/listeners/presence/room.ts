import type { Change, PresenceMember } from '../../protocol/presence'
import type { RoomPresence } from '../../slices/presence'

export type Data = Record<string, unknown>

/** A room that this client has entered. */
export interface Room extends Pick<RoomPresence, 'status' | 'error' | 'count'> {
  /** Mounted components by their `meta.holder`, and the app as `undefined`, with their first data. */
  readonly holders: Map<unknown, Data | undefined>
  /** By slot, as the server has them. */
  members: Map<string, PresenceMember>
  /** This client's data, which may be ahead of the server's. */
  data: Data
  /** This client's member as it was last shown. */
  own?: PresenceMember
  /** The data that this link was last given, as JSON. */
  sent?: string
  /** For each field of `data`, the serial of the first message to carry its value. */
  readonly serials: Map<string, number>
  /** Refusals of messages up to this one have been dealt with. */
  settled: number
}

const keep = <Value>(before: unknown, next: Value): Value =>
  JSON.stringify(before) === JSON.stringify(next) ? (before as Value) : next

/** Whatever has not changed keeps its identity, also in a new list. */
export function applyChanges(room: Room, changes: Change[], isWhole: boolean): void {
  const before = room.members
  if (isWhole) room.members = new Map()
  for (const [slot, data, id, user] of changes) {
    const old = before.get(slot)
    const member = id ? keep(old, { id, user: keep(old?.user, user), data }) : { ...old, data }
    if (data) room.members.set(slot, member as PresenceMember)
    else room.members.delete(slot)
  }
}

/** What the store shows of a room: the server's list, with this client's own latest data. */
export function viewOf(room: Room, ownSlot: string): RoomPresence {
  const { status, error, data, count } = room
  const listed = room.members.get(ownSlot)
  const own = (room.own = listed && keep(room.own, { ...listed, data }))
  const members = [...room.members.values()].map((each) => (each === listed ? own! : each))
  return { status, error, members, count: Math.max(count, members.length), ownId: own?.id ?? null }
}
