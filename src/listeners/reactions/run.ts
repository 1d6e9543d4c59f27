import { TaskAbortError, type ListenerEffectAPI, type UnknownAction } from '@reduxjs/toolkit'
import { isPromise } from '../../protocol/thenable'
import type { DefaultDispatch, ReactionAPI, RunEvent } from './api'
import type { Reaction } from './reaction'
import type { Runner } from './runner'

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
  let awaitingAbort = false
  /** The effect ended before any cancellation. React Native's signals have no `reason` to say so. */
  let completed = false

  const guard = (call: () => unknown): void => runner.guard(reaction, call, 'effect', key)
  const tell = (phase: RunEvent['phase'], error?: unknown): void =>
    onRun && guard(() => onRun({ phase, name, key, value, error }))

  function end(): void {
    siblings.delete(api)
    if (!siblings.size) runs.delete(reaction)
    if (!cleanups.length && !onRun) return
    // Inside `drain`, a cleanup that dispatches cannot start a new run ahead of the next cleanup.
    runner.drain(() => {
      while (cleanups.length) guard(cleanups.pop()!)
      const finished = signal.reason ? signal.reason === 'listener-completed' : completed
      if (!failed) tell(finished ? 'finish' : 'cancel')
    })
  }

  function endOnAbort(): void {
    if (awaitingAbort) return
    awaitingAbort = true
    if (signal.aborted) end()
    else signal.addEventListener('abort', end)
  }

  function onCleanup(cleanup: () => unknown): void {
    endOnAbort()
    if (signal.aborted) guard(cleanup)
    else cleanups.push(cleanup)
  }

  function succeed(result: unknown): void {
    if (held && typeof result === 'function') onCleanup(result as () => unknown)
    settle()
  }

  function fail(error: unknown): void {
    settle()
    // This is how `delay`, `fetch` and the like answer a cancellation.
    const cancelled = error === signal.reason || (error as Error | null)?.name === 'AbortError'
    if (error instanceof TaskAbortError || (signal.aborted && cancelled)) return
    failed = !signal.aborted
    if (failed) tell('fail', error)
    if (!stock) runner.report(reaction, error, 'effect', key)
    if (!signal.aborted) onFail?.(api)
  }

  // An abort listener adds half to the cost of an RTK run. A run that nothing observes does without,
  // and looks at its signal three microtasks after its effect, when RTK has usually aborted it.
  function settle(): void {
    completed = !held && !signal.aborted
    if (!awaitingAbort) void Promise.resolve().then().then().then(endOnAbort)
  }

  const api = listenerApi as ReactionAPI
  api.key = key
  api.onCleanup = onCleanup
  api.cancelActiveListeners = () => runner.cancel(reaction, api)
  if (reaction.subscribe) api.subscribe = reaction.subscribe
  if (reaction.unsubscribe) api.unsubscribe = reaction.unsubscribe

  runs.set(reaction, siblings.add(api))
  if (!stock || onRun) endOnAbort()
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
