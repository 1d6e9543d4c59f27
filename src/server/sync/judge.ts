import type { UnknownAction } from '@reduxjs/toolkit'
import { isActionLike } from '../../protocol/actions'
import { type Failure, TOO_DEEP, TOO_LARGE } from '../../protocol/failure'
import { isTooDeep } from '../../protocol/limits'
import { describeIssues } from '../../protocol/schema'
import { isPromise } from '../../protocol/thenable'
import { ClientError } from '../ClientError'
import type { Services } from '../extensions/extend'
import type { Client, ErrorInfo } from '../types'
import { type Json, toJson } from './json'
import type { Settings } from './options'

/** What the parts of one served slice share. */
export interface Context {
  readonly settings: Settings
  readonly services: Services
}

/** An action as text, so that each judgement gets a copy of its own; or why it is none. */
export type Proposal = { type: string; text: string } | Failure

export type Judgement = { state: Json; text: string } | Failure

/** Deeper than this, an action could not become part of a state. */
const DEEPEST = 256

export function propose({ settings, services }: Context, action: unknown): Proposal {
  if (action === null) return TOO_LARGE
  if (!isActionLike(action) || !settings.types.has(action.type)) {
    return { code: 'unknown-action', message: `It is not an action of "${settings.name}"` }
  }
  if (isTooDeep(action, Math.min(services.limits.maxDepth, DEEPEST))) return TOO_DEEP
  return { type: action.type, text: JSON.stringify(action) }
}

/** Applies an edit to a state, or says why not. Without `client` it is the server's own. It never rejects. */
export async function judge(
  { settings, services }: Context,
  key: string,
  proposal: Proposal,
  client: Client | undefined,
  before: Json,
): Promise<Judgement> {
  if ('code' in proposal) return proposal
  const { permissions, patience, monitor } = services
  const { canEdit, prepare, maxBytes } = settings
  const { type } = proposal
  const at = (raisedBy: ErrorInfo['raisedBy']): ErrorInfo => ({
    raisedBy,
    clientId: client?.id,
    type,
  })
  let action = JSON.parse(proposal.text) as UnknownAction
  let step: ErrorInfo['raisedBy'] = 'schema'
  try {
    const stopped = client && (await permissions.guard(client, action))
    if (stopped) return stopped

    const schema = settings.schemas.get(type)
    if (schema) {
      let result = schema['~standard'].validate(action.payload)
      if (isPromise(result)) result = await patience.wait(result, at(step))
      if (result.issues) return { code: 'invalid', message: describeIssues(result.issues) }
      action = { ...action, payload: result.value }
    }

    if (client) {
      const ask = (): unknown => canEdit(client, key, action, before.value)
      const refusal = await permissions.ask(ask, at('canEdit'), 'Not allowed to make this edit')
      if (refusal) return refusal
    }

    step = 'prepare'
    if (client && prepare) {
      let prepared = prepare(action, { client, key })
      if (isPromise(prepared)) prepared = await patience.wait(prepared, at(step))
      if (!isActionLike(prepared)) throw new TypeError('prepare must return an action')
      action = prepared
    }
    const text = JSON.stringify(action)

    step = 'reducer'
    const state = toJson(settings.reducer(before.value, action), before.value)
    // One that is over a limit which has been lowered can still shrink.
    if (state.bytes <= Math.max(maxBytes, before.bytes)) return { state, text }
    return { code: 'document-too-large', message: `The document would be over ${maxBytes} bytes` }
  } catch (error) {
    const failure = monitor.failureOf(error, at(step))
    if (step !== 'reducer' || error instanceof ClientError) return failure
    return { code: 'reducer-failed', message: 'The reducer threw on the server' }
  }
}
