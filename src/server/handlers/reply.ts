import { responseType } from '../../protocol/actions'
import type { Failure } from '../../protocol/failure'
import type { Pacer, Parcel } from '../flow/pacer'
import { encodeAction } from '../streams/messages'
import type { Outcome } from './handle'
import type { Job } from './job'

export const FORGOTTEN = { code: 'outcome-unknown', message: 'The server no longer has the reply' }

export const encodeFailure = (type: string, failure: Failure, requestId?: unknown): string =>
  JSON.stringify({ type: responseType(type), error: true, payload: failure, requestId })

/** The JSON of the action that reports an outcome. */
export function encodeReply(job: Job, { value, failure }: Outcome, requestId?: unknown): string {
  const { caller, action } = job
  if (failure) return encodeFailure(action.type, failure, requestId)
  try {
    return encodeAction({ type: responseType(action.type), payload: value, requestId })
  } catch (error) {
    const info = { raisedBy: 'handler', clientId: caller.user.id, type: action.type } as const
    return encodeFailure(action.type, caller.node.monitor.failureOf(error, info), requestId)
  }
}

/** Holds a reply until its turn. If the node cannot, the client is told that the outcome is unknown. */
export const holdReply = (pacer: Pacer, type: string, json: string, requestId?: unknown): Parcel =>
  pacer.hold(json, () => encodeFailure(type, FORGOTTEN, requestId))
