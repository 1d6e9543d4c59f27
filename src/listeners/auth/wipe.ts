import type { Packet } from '../../transports/types'
import { release } from '../socket/holds'
import type { RunningSocket } from '../socket/storeSockets'

interface WipeOptions {
  /** Tell the server, if the line is up. */
  announce: boolean
  /** Spare logins and sign-ups that have not gone out: they are the next user's. */
  keepLogins: boolean
  /** Spare the rooms that the app has joined, as nobody was logged in yet. */
  keepRooms: boolean
}

/**
 * Leaves nothing of a user in a connection, and opens it afresh. A new connection is the only way to
 * be sure that a server, which may not know `LOGOUT`, has forgotten the user too.
 */
export function wipe(socket: RunningSocket, id: string, options: WipeOptions): void {
  const connection = socket.connection(id)
  const { link, channel, inbox, outbox, requests, rooms } = connection
  const spared = new Set<Packet>()
  for (const { type, packet } of requests.pending.values()) {
    if (options.keepLogins && !packet.sent && (type === 'LOGIN' || type === 'SIGN_UP'))
      spared.add(packet)
  }
  const isUsers = (packet: Packet): boolean => !spared.has(packet)

  if (options.announce && link) connection.sendAction({ type: 'LOGOUT' }, undefined, () => link)
  channel.forget?.()
  outbox.use()
  inbox.drop()
  requests.abandon(isUsers)
  channel.abandon?.()
  outbox.clear(isUsers)
  // Rooms of mounted components, and of the `rooms` option, follow the app's state by themselves.
  if (!options.keepRooms)
    for (const room of rooms.holds.keys()) release(rooms.holds, room, undefined)
  connection.update({ clientId: null })
  socket.restart(id)
}
