import type { Packet } from '../../transports/types'
import { release } from './connecting/holds'
import type { Connection } from './connection'
import type { ForgetOptions } from './extension'

/**
 * Leaves nothing of a user in a connection. A new link must follow: that is the only way to be sure
 * that a server, which may not know the farewell, has forgotten the user too.
 */
export function forgetUser(
  connection: Connection,
  { farewell, keepRequests, keepRooms, keepStored }: ForgetOptions,
): void {
  const { link, channel, reader, queue, requests, rooms, extensions } = connection
  const spared = new Set<Packet>()
  for (const { type, packet } of requests.pending.values()) {
    if (!packet.sent && keepRequests.includes(type)) spared.add(packet)
  }
  const isUsers = (packet: Packet): boolean => !spared.has(packet)

  connection.usersGone++
  reader.drop()
  extensions?.userGone(keepStored)
  if (farewell && link) connection.sendAction(farewell, undefined, () => link)
  channel.forget?.()
  connection.readyLink = undefined
  queue.use()
  extensions?.ended()
  requests.abandon(isUsers)
  channel.abandon?.()
  queue.clear(isUsers)
  // Rooms of mounted components, and of the `rooms` option, follow the app's state by themselves.
  if (!keepRooms) for (const room of rooms.holds.keys()) release(rooms.holds, room, undefined)
  connection.update({ clientId: null })
}
