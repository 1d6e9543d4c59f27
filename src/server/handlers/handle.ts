import type { UnknownAction } from '@reduxjs/toolkit'
import { CANCEL_REQUEST, responseType } from '../../protocol/actions'
import { type Failure, messageOf } from '../../protocol/failure'
import { describeIssues } from '../../protocol/schema'
import { isPromise } from '../../protocol/thenable'
import { ClientError } from '../ClientError'
import { outcomeOf } from '../monitor'
import { encodeAction, roomStream, toBroadcast } from '../streams/messages'
import type { ErrorInfo } from '../types'
import { Api } from './api'
import { ABORTED, type Job } from './job'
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

function refuseIf(refusal: Failure | undefined): void {
  if (refusal) throw new ClientError(refusal.message, refusal.code)
}

/** Checks that the action may be relayed, and returns the function that does it. */
async function prepareRelay(job: Job, action: UnknownAction, route: Route): Promise<() => void> {
  const { caller } = job
  const { permissions } = caller.node
  if (NEVER_RELAYED.includes(action.type)) {
    throw new ClientError('Not allowed to relay this action', 'forbidden')
  }
  refuseIf(await job.ask((client) => permissions.canRelay(client, job.action)))
  // Encoded now, before a handler can change it.
  const json = orInvalid(() => encodeAction(action))
  const volatile = job.kind === 'volatile'
  if ('client' in route) return () => job.sendTo(route.client, json, volatile)
  const { room } = route
  if (room !== undefined && (job.isOutdated || !caller.isIn(roomStream(room)))) {
    refuseIf(await job.ask((client) => permissions.canJoin(client, room)))
  }
  route.except.push(caller.user.id)
  return () => job.publish(toBroadcast(json, { ...route, volatile }))
}

/** Takes an action through the guard, the handlers that match it, and the relay. It never rejects. */
export async function handle(job: Job): Promise<Outcome> {
  const { handlers: registry, options, permissions, patience, monitor } = job.caller.node
  const client = job.begin()
  const action = withoutRouting(job.action)
  const { type } = action
  const info: ErrorInfo = { raisedBy: 'handler', clientId: client.id, type }
  const since = monitor.now()
  const wait = <Value>(work: PromiseLike<Value>, blocks: boolean): PromiseLike<Value> =>
    patience.wait(work, info, { blocks, onTimeout: () => job.outlast(work) })
  const outcome: Outcome = {}
  let isMatched = false
  try {
    if (job.isWithdrawn) return outcome
    const route = action === job.action ? undefined : orInvalid(() => routeOf(job.action))
    const handlers = registry.matching(action, client)
    isMatched = handlers.length > 0
    if (!isMatched && !route) {
      if (job.kind !== 'request') return outcome
      throw new ClientError(`The server has no handler for ${type}`, 'unhandled')
    }
    if (options.guard) refuseIf(await job.ask((asker) => permissions.guard(asker, action)))
    const relay = route && (await prepareRelay(job, action, route))
    const api = new Api(job, client)
    for (const { schema, effect } of handlers) {
      let checked = action
      if (schema) {
        let result = schema['~standard'].validate(action.payload)
        if (isPromise(result)) result = await wait(result, true)
        if (result.issues) throw new ClientError(describeIssues(result.issues), 'invalid')
        checked = { ...action, payload: result.value }
      }
      // A one-way action is acknowledged whatever happens, so its client has to hear that it did not run.
      if (job.isWithdrawn) throw new ClientError(ABORTED.message, ABORTED.code)
      job.markStarted()
      let returned = effect(checked, api)
      if (isPromise(returned)) returned = await wait(returned, job.kind === 'one-way')
      if (outcome.value === undefined) outcome.value = returned
    }
    relay?.()
  } catch (error) {
    outcome.failure = job.failureOf(error, info)
  } finally {
    job.end()
    const result = job.isWithdrawn ? 'aborted' : outcomeOf(outcome.failure)
    monitor.handled(client.id, isMatched ? type : undefined, since, result)
    if (job.joining) await job.joining
  }
  return outcome
}
