import type { UnknownAction } from '@reduxjs/toolkit'
import type { ConnectionState } from '../../slices/socketState'
import type { Connections } from './connections'
import type { Needs } from './context'
import { holderOf } from './connecting/holds'

/** Carries out a command other than `send`. Connections follow once the action has been reduced. */
export function runCommand(
  { commands }: Needs<'commands'>,
  { targets, get, matching, stop }: Connections,
  stateOf: (id: string) => ConnectionState,
  action: UnknownAction,
): void {
  const {
    id,
    url,
    room = '',
  } = (action.payload ?? {}) as { id?: string; url?: string; room?: string }
  const holder = holderOf(action)
  switch (action.type) {
    case commands.connect.type:
      targets.connect(id, url, holder)
      // Not for a component: one that mounts because of the failure would retry without end.
      for (const each of matching(id))
        if (!holder && stateOf(each.id).status === 'failed') targets.restart(each.id)
      return
    case commands.disconnect.type:
      targets.disconnect(id, holder)
      // A connection that never started has no run whose end would settle its requests.
      for (const each of matching(id)) if (!holder && stateOf(each.id).status === 'idle') stop(each)
      return
    case commands.reconnect.type:
      return matching(id).forEach((each) => targets.restart(each.id))
    case commands.clearQueue.type:
      return matching(id).forEach(({ queue }) => queue.clear())
    case commands.join.type:
      return get(id).rooms.join(room, holder)
    case commands.leave.type:
      return get(id).rooms.leave(room, holder)
  }
}
