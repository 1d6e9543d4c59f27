import {
  TaskAbortError,
  type ListenerMiddlewareInstance,
  type MiddlewareAPI,
  type UnknownAction,
} from '@reduxjs/toolkit'
import { isPromise } from '../../protocol/thenable'
import type { CreateReactionsOptions, ReactionAPI, ReactionErrorInfo } from './api'
import { createQueue, type Queue } from './queue'
import type { Reaction } from './reaction'

type RaisedBy = ReactionErrorInfo['raisedBy']

export type RunnerOptions = CreateReactionsOptions &
  Required<Pick<CreateReactionsOptions, 'onError'>>

/** What the runs of one store share. */
export interface Runner extends Queue, RunnerOptions {
  store: MiddlewareAPI
  /** The live runs of each reaction that has any. */
  runs: Map<Reaction, Set<ReactionAPI>>
  /** One function for each run that waits in `take` or `condition`, to tell it of an action. */
  waiting: Set<(action: UnknownAction, previous: unknown) => void>
  /** Gives an error to `onError`. */
  report: (reaction: Reaction, error: unknown, raisedBy: RaisedBy, key?: unknown) => void
  /** Calls the app's code, and reports what it throws or rejects with. */
  guard: (reaction: Reaction, call: () => unknown, raisedBy: RaisedBy, key?: unknown) => void
  /** Cancels a reaction's live runs, except one. */
  cancel: (reaction: Reaction, except?: ReactionAPI) => void
}

/** What the triggers of one store share. */
export interface TriggerRunner extends Runner {
  /** Runs the action triggers. */
  listeners: ListenerMiddlewareInstance
  /** A `detect` reaction is dispatching. */
  detecting?: boolean
}

export function createRunner(store: MiddlewareAPI, options: RunnerOptions): Runner {
  const runs: Runner['runs'] = new Map()

  const report: Runner['report'] = ({ name }, error, raisedBy, key) => {
    if (error instanceof TaskAbortError) return
    try {
      options.onError(error, { raisedBy, name, key })
    } catch (handlerError) {
      // As in RTK: it surfaces as an uncaught error, without breaking the dispatch.
      setTimeout(() => {
        throw handlerError
      })
    }
  }

  return {
    ...options,
    ...createQueue((error, reaction) => report(reaction, error, 'effect')),
    store,
    runs,
    waiting: new Set(),
    report,
    guard(reaction, call, raisedBy, key) {
      const fail = (error: unknown): void => report(reaction, error, raisedBy, key)
      try {
        const result = call()
        if (isPromise(result)) result.then(undefined, fail)
      } catch (error) {
        fail(error)
      }
    },
    cancel: (reaction, except) =>
      runs.get(reaction)?.forEach((run) => run !== except && run.cancel()),
  }
}
