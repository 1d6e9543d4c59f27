import {
  createListenerMiddleware,
  TaskAbortError,
  type ListenerEffectAPI,
  type UnknownAction,
} from '@reduxjs/toolkit'
import type { DefaultDispatch, ReactionAPI, RunEvent } from './api'
import type { Reaction } from './reaction'
import { isPromise, type Runner } from './runner'

type ListenerAPI = ListenerEffectAPI<unknown, DefaultDispatch<unknown>>

/** A request for one run of a reaction's effect. */
export interface Task {
  value?: unknown
  key?: unknown
  /** The action that caused it, and the state before that action. */
  cause?: [action: UnknownAction, previous: unknown]
  /** The run goes on after its effect has ended, until it is cancelled. */
  held?: boolean
  /** Called just before the effect. */
  onStart?: (api: ReactionAPI) => void
  /** Called when the effect throws while the run is live. */
  onFail?: (api: ReactionAPI) => void
}

/**
 * Runs an effect on a listener API, and returns what RTK should wait for. However the run ends, its
 * signal aborts, so the signal alone drives the cleanups.
 */
export function runEffect(
  runner: Runner,
  reaction: Reaction,
  listenerApi: ListenerAPI,
  { value, key, held, onStart, onFail }: Task,
): void | Promise<void> {
  const { runs, onRun } = runner
  const { name, stock } = reaction
  const { signal } = listenerApi
  const cleanups: (() => unknown)[] = []
  const siblings = runs.get(reaction) ?? new Set()
  let failed = false

  const guard = (call: () => unknown): void => runner.guard(reaction, call, 'effect', key)
  const tell = (phase: RunEvent['phase'], error?: unknown): void =>
    onRun && guard(() => onRun({ phase, name, key, value, error }))

  const api: ReactionAPI = Object.assign(listenerApi, reaction.controls, {
    key,
    onCleanup: (cleanup: () => unknown) =>
      signal.aborted ? guard(cleanup) : void cleanups.unshift(cleanup),
    cancelActiveListeners: () => runner.cancel(reaction, api),
  })

  const succeed = (result: unknown): void => {
    if (held && typeof result === 'function') api.onCleanup(result as () => unknown)
  }
  const fail = (error: unknown): void => {
    // This is how `delay`, `fetch` and the like answer a cancellation.
    const cancelled = error === signal.reason || (error as Error | null)?.name === 'AbortError'
    if (error instanceof TaskAbortError || (signal.aborted && cancelled)) return
    failed = !signal.aborted
    if (failed) tell('fail', error)
    if (!stock) runner.report(reaction, error, 'effect', key)
    if (!signal.aborted) onFail?.(api)
  }

  runs.set(reaction, siblings.add(api))
  signal.addEventListener('abort', () => {
    siblings.delete(api)
    if (!siblings.size) runs.delete(reaction)
    // Inside `drain`, a cleanup that dispatches cannot start a new run ahead of the next cleanup.
    runner.drain(() => {
      cleanups.splice(0).forEach(guard)
      if (!failed) tell(signal.reason === 'listener-completed' ? 'finish' : 'cancel')
    })
  })
  onStart?.(api)
  tell('start')

  let ended: unknown
  try {
    const { effect } = reaction.options
    const result = effect!(value, api)
    // Resolved once for both RTK and this function: a lazy thenable does its work on every `then`.
    const promise = isPromise(result) ? Promise.resolve(result) : undefined
    const handled = promise ? promise.then(succeed, fail) : succeed(result)
    ended = stock ? promise : handled
  } catch (error) {
    fail(error)
    if (stock) throw error
  }
  return (held ? new Promise(() => {}) : ended) as void | Promise<void>
}

/**
 * Starts a run in a listener middleware of its own. RTK scans all of a middleware's entries on each
 * `take` and `condition`, so a shared one would make many waiting runs cost quadratic time.
 */
export function startRun(runner: Runner, reaction: Reaction, task: Task): void {
  const { store, extra, waiting } = runner
  const { middleware, startListening } = createListenerMiddleware({
    extra,
    onError: (error, { raisedBy }) => runner.report(reaction, error, raisedBy, task.key),
  })

  // The reducers have run already, so the middleware is shown the earlier state until it calls `next`.
  let replaying: { previous: unknown } | undefined
  const handle = middleware({
    dispatch: store.dispatch as DefaultDispatch<unknown>,
    getState: (): unknown => (replaying ? replaying.previous : store.getState()),
  })(() => (replaying = undefined))
  const replay = (action: UnknownAction, previous: unknown): void => {
    replaying = { previous }
    handle(action)
  }

  // Only a run that waits for an action costs anything on dispatch.
  let waits = 0
  const endWait = (): unknown => --waits || waiting.delete(replay)
  const counted = <Wait extends (...args: never[]) => Promise<unknown>>(wait: Wait): Wait =>
    ((...args) => {
      waits++
      waiting.add(replay)
      const promise = wait(...args)
      promise.then(endWait, endWait)
      return promise
    }) as Wait

  startListening({
    predicate: () => true,
    effect(_, api) {
      api.unsubscribe()
      api.take = counted(api.take)
      api.condition = counted(api.condition)
      return runEffect(runner, reaction, api, task)
    },
  })
  replay(...(task.cause ?? [{ type: 'reactions/run' }, store.getState()]))
}
