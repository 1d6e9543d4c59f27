import {
  FORBIDDEN_ORIGIN,
  REAUTHENTICATE,
  UNAUTHORIZED,
  UNAVAILABLE,
} from '../../protocol/closeCodes'
import type { ServerNode } from '../node'
import type { Handshake } from '../types'
import { isAllowedOrigin } from './origins'
import { isError } from './permissions'

export interface Refusal {
  code: number
  reason: string
}

export type Admission = { user: unknown } | Refusal

type Doorway = Pick<ServerNode, 'options' | 'monitor' | 'identities' | 'rechecks'>

export const EXPIRED: Refusal = { code: REAUTHENTICATE, reason: 'The login has expired' }

/** Why the page that made a request may not connect, or nothing if it may. */
export function refusalOfOrigin(
  { options, monitor }: Doorway,
  { origin, host }: { origin?: string; host?: string },
): Refusal | undefined {
  const reason = `The server's origins option does not list ${origin}`
  try {
    if (origin === undefined || isAllowedOrigin(options.origins, origin, host)) return undefined
    monitor.report(new Error(reason), { raisedBy: 'client' })
  } catch (error) {
    monitor.report(error, { raisedBy: 'origins' })
  }
  return { code: FORBIDDEN_ORIGIN, reason }
}

/** Checks the page's origin, and then asks `authenticate`. It never rejects. */
export async function admit(node: Doorway, handshake: Handshake): Promise<Admission> {
  const { options, monitor, identities, rechecks } = node
  const forbidden = refusalOfOrigin(node, handshake.request.headers)
  if (forbidden) return forbidden
  try {
    const user = await rechecks.fresh(() => options.authenticate?.(handshake))
    if (isError(user)) throw user
    if (user !== false) {
      identities.identityOf(user)
      const isExpired = (identities.expiryOf(user) ?? Infinity) <= Date.now()
      return isExpired ? EXPIRED : { user: user ?? undefined }
    }
  } catch (error) {
    const { code, message } = monitor.failureOf(error, { raisedBy: 'authenticate' })
    if (code === 'unavailable') return { code: UNAVAILABLE, reason: message }
    if (code !== 'internal') return { code: UNAUTHORIZED, reason: message }
  }
  return { code: UNAUTHORIZED, reason: 'Authentication failed' }
}
