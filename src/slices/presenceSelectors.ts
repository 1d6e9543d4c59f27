import { weakMapMemoize } from '@reduxjs/toolkit'
import type { PresenceMember } from '../protocol/presence'
import { IDLE, type PresenceState, type RoomPresence } from './presence'

type Select<Data, User, Path extends string, Result> = (
  state: Record<Path, PresenceState<Data, User>>,
  room: string,
) => Result

export interface PresenceSelectors<Data, User, Path extends string = 'presence'> {
  /** The room's `status` and `error`, with its list. */
  selectRoom: Select<Data, User, Path, RoomPresence<Data, User>>
  /** One for each client, this one included. */
  selectMembers: Select<Data, User, Path, PresenceMember<Data, User>[]>
  selectOthers: Select<Data, User, Path, PresenceMember<Data, User>[]>
  /** What `describe` returned, once for each `id` in it, however many tabs that user has. */
  selectUsers: Select<Data, User, Path, User[]>
  selectCount: Select<Data, User, Path, number>
}

/** A list that keeps its identity while its items do, so that a moving cursor renders no avatar. */
const stable = <Item>(derive: (room: RoomPresence) => Item[]): ((room: RoomPresence) => Item[]) =>
  weakMapMemoize(derive, {
    resultEqualityCheck: (a: Item[], b: Item[]) =>
      a.length === b.length && a.every((item, index) => item === b[index]),
  })

export function createPresenceSelectors(
  path: string,
): PresenceSelectors<Record<string, unknown>, unknown, string> {
  const select =
    <Result>(read: (room: RoomPresence) => Result) =>
    // A reducer that has just been injected has no state until the next action.
    ({ [path]: rooms = {} }: Record<string, PresenceState>, room: string): Result =>
      read(Object.hasOwn(rooms, room) ? rooms[room]! : IDLE)
  return {
    selectRoom: select((room) => room),
    selectMembers: select(stable((room) => room.members)),
    selectOthers: select(stable(({ members, ownId }) => members.filter(({ id }) => id !== ownId))),
    selectUsers: select(
      stable(({ members }) => {
        const users = new Map<unknown, unknown>()
        for (const { user } of members)
          if (user) users.set((user as { id?: unknown }).id ?? user, user)
        return [...users.values()]
      }),
    ),
    selectCount: select((room) => room.count),
  }
}
