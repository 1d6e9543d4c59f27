import type { BackplaneNode } from '../backplanes/types'
import { identityOf, NOBODY } from '../connections/client'
import { clientIdOf, randomId } from '../ids'
import { directStream } from '../streams/messages'
import { CURRENT_VERSION, ENDED, endSession, OWNER, VERSION } from './record'

/** `owner` is set when a stored session is to be resumed. */
type Found = { clientId: string; token: string; owner?: string } | { sentAway: string }

/** The session that a `hello` leads to: the token's if it can be this user's, or else a new one. */
export async function findSession(
  node: BackplaneNode,
  offered: string | undefined,
  user: unknown,
): Promise<Found> {
  if (offered) {
    const clientId = await clientIdOf(offered)
    const record = await node.getRecord(directStream(clientId))
    const [owner, ended] = [record.get(OWNER), record.get(ENDED)]
    if (ended) {
      // Said once more, in case the close never arrived. After that, the client may start afresh.
      await endSession(node, directStream(clientId))
      return { sentAway: ended }
    }
    const identity = identityOf(user)
    // A guest may yet log in by message, so that check waits for `start`.
    const mayBeOwner = identity === owner || identity === NOBODY || owner === NOBODY
    if (record.get(VERSION) === CURRENT_VERSION && ended === undefined && mayBeOwner) {
      return { clientId, token: offered, owner }
    }
  }
  const token = randomId(24)
  return { clientId: await clientIdOf(token), token }
}
