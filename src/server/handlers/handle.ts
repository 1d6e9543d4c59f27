import type { UnknownAction } from '@reduxjs/toolkit'
import { CANCEL_REQUEST, responseType } from '../../protocol/actions'
import { type Failure, messageOf } from '../../protocol/failure'
import { describeIssues } from '../../protocol/schema'
import { ClientError } from '../ClientError'
import { encodeAction, roomStream, toBroadcast } from '../streams/messages'
import type { ErrorInfo } from '../types'
import { refusalToJoin } from './access'
import type { Job } from './job'
import { type Route, routeOf, withoutRouting } from './routing'

export interface Outcome {
  value?: unknown
  failure?: Failure
}

/** A client takes these for the server's own word. */
const NEVER_RELAYED = ['LOGIN', 'SIGN_UP', 'RESUME_SESSION', 'CONFIRM_EMAIL', 'VERIFY_EMAIL']
  .map(responseType)
  .concat(CANCEL_REQUEST)

/** Makes a fault in what the client sent the client's to hear of. */
function orInvalid<Value>(read: () => Value): Value {
  try {
    return read()
  } catch (error) {
    throw new ClientError(messageOf(error), 'invalid')
  }
}

/** Checks that the action may be relayed, and returns the function that does it. */
async function prepareRelay(job: Job, action: UnknownAction, route: Route): Promise<() => void> {
  const { connection } = job
  const { canRelay } = connection.host.options
  if (!canRelay) {
    const { message, code } = connection.host.lacks('canRelay', 'relay')
    throw new ClientError(message, code)
  }
  if (NEVER_RELAYED.includes(action.type) || !(await canRelay(connection.client, job.action))) {
    throw new ClientError('Not allowed to relay this action', 'forbidden')
  }
  // Encoded now, before a handler can change it.
  const json = orInvalid(() => encodeAction(action))
  if ('client' in route) return () => job.sendTo(route.client, json)
  if (route.room !== undefined && !connection.downstream.members.has(roomStream(route.room))) {
    const refusal = await refusalToJoin(connection, route.room)
    if (refusal) throw new ClientError(refusal.message, refusal.code)
  }
  route.except.push(connection.id)
  return () => job.publish(...toBroadcast(json, route))
}

/** Takes an action through the guard, the handlers that match it, and the relay. It never rejects. */
export async function handle(job: Job): Promise<Outcome> {
  const { host, client } = job.connection
  const { guard } = host.options
  const action = withoutRouting(job.action)
  const { type } = action
  let raisedBy: ErrorInfo['raisedBy'] = 'handler'
  try {
    if (job.isWithdrawn) return {}
    const route = action === job.action ? undefined : orInvalid(() => routeOf(job.action))
    const handlers = host.handlers.matching(action, client)
    if (handlers.length === 0 && !route) {
      if (!job.isRequest) return {}
      throw new ClientError(`The server has no handler for ${type}`, 'unhandled')
    }
    raisedBy = 'guard'
    if (guard && !(await guard(client, action))) {
      throw new ClientError('Not allowed to send this action', 'forbidden')
    }
    raisedBy = 'canRelay'
    const relay = route && (await prepareRelay(job, action, route))
    raisedBy = 'handler'
    const api = job.createApi()
    let value: unknown
    for (const { schema, effect } of handlers) {
      let checked = action
      if (schema) {
        const result = await schema['~standard'].validate(action.payload)
        if (result.issues) throw new ClientError(describeIssues(result.issues), 'invalid')
        checked = { ...action, payload: result.value }
      }
      if (job.isWithdrawn) return {}
      job.markStarted()
      const returned: unknown = await effect(checked, api)
      if (value === undefined) value = returned
    }
    relay?.()
    return { value }
  } catch (error) {
    return { failure: job.failureOf(error, { raisedBy, clientId: client.id, type }) }
  } finally {
    job.markStarted()
  }
}

/** The JSON of the action that reports an outcome. */
export function encodeReply(job: Job, { value, failure }: Outcome, requestId?: unknown): string {
  const type = responseType(job.action.type)
  if (!failure) {
    try {
      return encodeAction({ type, payload: value, requestId })
    } catch (error) {
      const { connection, action } = job
      const info = { raisedBy: 'handler', clientId: connection.id, type: action.type } as const
      failure = connection.host.failureOf(error, info)
    }
  }
  return JSON.stringify({ type, error: true, payload: failure, requestId })
}
