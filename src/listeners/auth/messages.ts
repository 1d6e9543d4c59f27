import type { UnknownAction } from '@reduxjs/toolkit'
import { isRecord, responseType } from '../../protocol/actions'
import type { Failure } from '../../protocol/failure'
import type { UserControls } from '../socket/extension'
import { type RequestError, requestError } from '../socket/outgoing/requests'

const REQUESTS = ['LOGIN', 'SIGN_UP', 'RESUME_SESSION', 'CONFIRM_EMAIL', 'VERIFY_EMAIL'] as const

export type AuthRequest = (typeof REQUESTS)[number]

/** Sends one of the auth requests, and resolves with the reply. */
export type Ask = (
  type: AuthRequest,
  payload: unknown,
  signal?: AbortSignal,
) => Promise<UnknownAction>

/** What a server gives for good credentials. */
export interface Grant {
  jwtToken: string
  user: object
  userId?: string | number
}

/** Keeps the replies to auth requests, which hold tokens, from being dispatched, even late ones. */
export function claimReply(
  controls: Pick<UserControls, 'answer'>,
  isReliable: boolean,
  reply: UnknownAction,
  requestId?: number,
  requestType?: string,
): boolean {
  const type = REQUESTS.find((each) => each === requestType || responseType(each) === reply.type)
  if (!type) return false
  // `reliable()` numbers every reply, so one without a number could have been relayed by a client.
  // Any other server that does not repeat `requestId` is taken to answer in order.
  if (requestId !== undefined || !isReliable) controls.answer(reply, requestId, type)
  return true
}

/** A reply's fields, from its payload or from the action itself. */
export const fieldsOf = (reply: UnknownAction): Record<string, unknown> =>
  isRecord(reply.payload) ? reply.payload : reply

export function readGrant(reply: UnknownAction, knownToken?: string): Grant {
  const fields = fieldsOf(reply)
  const [jwtToken, user] = [fields.jwtToken ?? knownToken, fields.user]
  if (!jwtToken || typeof jwtToken !== 'string' || !isRecord(user))
    throw requestError('rejected', `${reply.type} must have a jwtToken and a user`)
  const { id } = user
  return {
    jwtToken,
    user,
    ...((typeof id === 'string' || typeof id === 'number') && { userId: id }),
  }
}

export function failureOf(error: unknown): Failure {
  const { code, message } = error as RequestError
  return { code, message }
}

const FAULTS: unknown[] = ['internal', 'unavailable', 'timeout', 'aborted']

/** Whether the server turned the request down, as opposed to failing at it or not hearing it. */
export function isRefusal(error: unknown): boolean {
  const { reply } = error as RequestError
  const code = reply && fieldsOf(reply).code
  return !!reply && !FAULTS.includes(code)
}
