import { useCallback, useEffect, useMemo, useRef } from 'react'
import { useSelector, useStore } from 'react-redux'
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
  type State = Record<Path, PresenceState<Data, User>>
  const store = useStore<State>()
  useHold(
    useMemo(
      () => (room ? ([presence.enter(room, initial), presence.leave(room)] as const) : undefined),
      // eslint-disable-next-line react-hooks/exhaustive-deps -- `initial` is mostly a new object each time
      [presence, room],
    ),
  )
  // A child's effect, or a layout effect, runs before the room is entered. Its changes wait here.
  const early = useRef<{ room: string; changes: Partial<Data> } | undefined>(undefined)
  useEffect(() => {
    const waiting = early.current
    early.current = undefined
    if (room && waiting?.room === room) store.dispatch(presence.update(room, waiting.changes))
  }, [store, presence, room])
  // The server rendered it idle, and the browser may have a list before it hydrates. No room is named ''.
  const shown = (useIsHydrated() && room) || ''
  const { selectRoom, selectOthers, selectUsers } = presence.selectors
  const state = useSelector((root: State) => selectRoom(root, shown))
  const others = useSelector((root: State) => selectOthers(root, shown))
  const users = useSelector((root: State) => selectUsers(root, shown))
  const update = useCallback(
    (changes: Partial<Data>) => {
      if (!room) return
      if (early.current?.room === room) changes = { ...early.current.changes, ...changes }
      const isEntered = selectRoom(store.getState(), room).status !== 'idle'
      early.current = isEntered ? undefined : { room, changes }
      if (isEntered) store.dispatch(presence.update(room, changes))
    },
    [store, presence, selectRoom, room],
  )
  return useMemo(() => ({ ...state, others, users, update }), [state, others, users, update])
}
