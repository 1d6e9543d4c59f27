import { useCallback, useMemo } from 'react'
import { useDispatch, useSelector } from 'react-redux'
import type { Presence } from '../listeners/presence/createPresence'
import type { PresenceMember } from '../protocol/presence'
import type { PresenceState, RoomPresence } from '../slices/presence'
import { useHold } from './useHold'
import { useIsHydrated } from './useIsHydrated'

export interface PresenceControls<Data, User> extends RoomPresence<Data, User> {
  others: PresenceMember<Data, User>[]
  /** One for each `user.id`, however many tabs that user has. */
  users: User[]
  /** Merges changes into this client's data. It is stable while the room is the same. */
  update: (changes: Partial<Data>) => void
}

/**
 * Is present in the room while any component that uses it is mounted. `initial` is read when the
 * room is entered. Without a room it does nothing.
 */
export function usePresence<Data, User, Path extends string>(
  presence: Presence<Data, User, Path>,
  room: string | false | null | undefined,
  initial?: NoInfer<Data>,
): PresenceControls<Data, User> {
  const dispatch = useDispatch()
  useHold(
    useMemo(
      () => (room ? ([presence.enter(room, initial), presence.leave(room)] as const) : undefined),
      // eslint-disable-next-line react-hooks/exhaustive-deps -- `initial` is mostly a new object each time
      [presence, room],
    ),
  )
  // The server rendered it idle, and the browser may have a list before it hydrates. No room is named ''.
  const shown = (useIsHydrated() && room) || ''
  const { selectRoom, selectOthers, selectUsers } = presence.selectors
  type State = Record<Path, PresenceState<Data, User>>
  const state = useSelector((root: State) => selectRoom(root, shown))
  const others = useSelector((root: State) => selectOthers(root, shown))
  const users = useSelector((root: State) => selectUsers(root, shown))
  const update = useCallback(
    (changes: Partial<Data>) => void (room && dispatch(presence.update(room, changes))),
    [dispatch, presence, room],
  )
  return useMemo(() => ({ ...state, others, users, update }), [state, others, users, update])
}
