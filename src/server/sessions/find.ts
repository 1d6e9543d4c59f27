import { NOBODY } from '../access/identity'
import type { BackplaneNode } from '../backplanes/types'
import type { ResetReason } from '../events'
import { clientIdOf, randomId } from '../ids'
import { directStream } from '../streams/messages'
import { CURRENT_VERSION, ENDED, endSession, OWNER, VERSION } from './record'

export interface Found {
  clientId: string
  token: string
  /** Set when a stored session is to be resumed. */
  owner?: string
  /** Why the session that the client offered is not. */
  reset?: ResetReason
}

/** The session that a `hello` leads to: the token's if it can be this user's, or else a new one. */
export async function findSession(
  backplane: BackplaneNode,
  offered: string | undefined,
  identity: string,
): Promise<Found | { sentAway: string }> {
  let reset: ResetReason | undefined
  if (offered) {
    const clientId = await clientIdOf(offered)
    const record = await backplane.getRecord(directStream(clientId))
    const [owner, ended] = [record.get(OWNER), record.get(ENDED)]
    if (ended) {
      // Said once more, in case the close never arrived. After that, the client may start afresh.
      await endSession(backplane, directStream(clientId))
      return { sentAway: ended }
    }
    // A guest may yet log in by message, so that check waits for `start`.
    const mayBeOwner = identity === owner || identity === NOBODY || owner === NOBODY
    if (record.get(VERSION) !== CURRENT_VERSION) reset = 'gone'
    else if (ended !== undefined) reset = 'ended'
    else if (!mayBeOwner) reset = 'other-user'
    else return { clientId, token: offered, owner }
  }
  const token = randomId(24)
  return { clientId: await clientIdOf(token), token, reset }
}
