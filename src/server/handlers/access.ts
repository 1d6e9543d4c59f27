import type { Failure } from '../../protocol/failure'
import type { Connection } from '../connections/connection'

/** Why the client may not enter a room, or nothing if it may. */
export async function refusalToJoin(
  connection: Connection,
  room: string,
): Promise<Failure | undefined> {
  const { host, client, identity } = connection
  const { canJoin } = host.options
  if (!canJoin) return host.lacks('canJoin', 'join')
  try {
    const isAllowed = await canJoin(client, room)
    // A request may have changed the user meanwhile, and the answer was for the one before.
    if (connection.identity !== identity) return await refusalToJoin(connection, room)
    return isAllowed ? undefined : { code: 'forbidden', message: 'Not allowed in this room' }
  } catch (error) {
    return host.failureOf(error, { raisedBy: 'canJoin', clientId: connection.id })
  }
}
