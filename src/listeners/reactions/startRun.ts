import { createListenerMiddleware, type UnknownAction } from '@reduxjs/toolkit'
import type { DefaultDispatch } from './api'
import type { Reaction } from './reaction'
import { runEffect, type Task } from './run'
import type { Runner } from './runner'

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
