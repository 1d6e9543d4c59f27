import type { Failure } from '../../../protocol/failure'
import { isRoomName, MAX_ROOM_NAME } from '../../../protocol/limits'
import type { Link } from '../../../transports/types'
import type { Needs } from '../context'
import { hold, type Holds, release } from './holds'

type Session = NonNullable<Link['session']>

export interface Rooms {
  readonly holds: Holds<string>
  join: (room: string, holder: unknown) => void
  leave: (room: string, holder: unknown) => void
  /** The connection is not in a room that it asked for, so the next `join` asks again. */
  refused: (room: string, failure?: Failure) => void
  /** Asks again for the rooms that were refused. */
  retry: () => void
  /** The rooms for a new link to start in. */
  begin: () => string[]
  /** Brings an open link's rooms in line with the state and the commands. */
  follow: (session: Session) => void
}

/** The rooms that one connection should be in: those of the `rooms` option, and those joined. */
export function createRooms(
  {
    options,
    transport,
    actions,
    store,
    emit,
    report,
  }: Needs<'options' | 'transport' | 'actions' | 'store' | 'emit' | 'report'>,
  id: string,
  onRefused: Rooms['refused'],
): Rooms {
  const holds: Holds<string> = new Map()
  const refusals = new Set<string>()
  /** Rooms that the app has left, which the server may have put it in unasked. */
  const left = new Set<string>()
  let asked = new Set<string>()
  let selected: unknown
  let stale = false

  function refused(room: string, failure?: Failure): void {
    refusals.add(room)
    onRefused(room, failure)
    if (failure) emit(actions.joinRefused({ id, room, ...failure }))
  }

  function select(): void {
    try {
      const next = options.rooms?.(store.getState(), id)
      if (next && !Array.isArray(next)) throw new TypeError('`rooms` must return an array')
      stale ||= next !== selected
      selected = next
    } catch (error) {
      report(error)
    }
  }

  /** Records what is wanted now, and returns the valid names that are new. */
  function ask(): string[] {
    const before = asked
    asked = new Set([...((selected || []) as string[]), ...holds.keys()])
    stale = false
    for (const room of before) if (!asked.has(room) && isRoomName(room)) left.add(room)
    for (const room of refusals) if (!asked.has(room)) refusals.delete(room)
    return [...asked].filter((room) => {
      if (before.has(room)) return false
      if (isRoomName(room)) return true
      refused(room, {
        code: 'bad-room',
        message: `A room's name is 1 to ${MAX_ROOM_NAME} characters`,
      })
    })
  }

  function askAgain(room: string): void {
    stale = true
    if (refusals.delete(room)) asked.delete(room)
  }

  return {
    holds,
    join(room, holder) {
      if (!transport.reliable) {
        return emit(
          actions.joinRefused({ id, room, code: 'unsupported', message: 'Rooms need reliable()' }),
        )
      }
      hold(holds, room, holder)
      askAgain(room)
    },
    leave(room, holder) {
      release(holds, room, holder)
      if (transport.reliable && holder === undefined && isRoomName(room)) left.add(room)
      stale = true
    },
    refused,
    retry: () => refusals.forEach(askAgain),
    begin() {
      asked.clear()
      refusals.clear()
      select()
      return ask()
    },
    follow(session) {
      select()
      if (!stale && !left.size) return
      const joins = ask()
      // Leaving comes first, to make room under the server's limit.
      for (const room of left) if (!asked.has(room)) session.leave(room)
      left.clear()
      for (const room of joins) if (asked.has(room)) session.join(room)
    },
  }
}
