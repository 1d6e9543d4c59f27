import {
  createListenerMiddleware,
  isAction,
  type MiddlewareAPI,
  type UnknownAction,
} from '@reduxjs/toolkit'
import { repairsOf } from '../repairs'
import type { Tracker } from './reaction'
import { createRunner, type RunnerOptions, type TriggerRunner } from './runner'
import { createScopes } from './scopes'
import { triggers } from './triggers'
import type { Validated } from './validate'

type Handler = (action: unknown) => unknown

/** The reactions at work in one store. Only that store holds it, so the two are collected together. */
export interface Engine extends TriggerRunner {
  /** Each reaction that is at work, and the function that stops its trigger. */
  mounted: Map<Validated, () => void>
  /** The reactions that were registered before the store was ready have been mounted. */
  awake?: boolean
  /** Puts a reaction to work. Its first runs wait for the next `drain`. */
  mount: (reaction: Validated) => void
  /** Evaluates the state triggers and runs what follows from them. */
  check: (forced?: boolean) => void
  /** Wraps the rest of the middleware chain. */
  wrap: (next: Handler) => Handler
}

export function createEngine(store: MiddlewareAPI, options: RunnerOptions): Engine {
  const runner = createRunner(store, options)
  const repairs = repairsOf(store.getState)
  const { scan, join } = createScopes(runner, repairs.repair)
  const { waiting, drain } = runner
  const listeners = createListenerMiddleware(options)
  const mounted: Engine['mounted'] = new Map()
  const befores = new Set<(action: UnknownAction) => void>()

  function mount(reaction: Validated): void {
    if (mounted.has(reaction)) return
    const { select, read, before, stop }: Tracker = triggers[reaction.trigger][0](engine, reaction)
    const leave = read && join(reaction, read, select)
    if (before) befores.add(before)
    mounted.set(reaction, () => {
      mounted.delete(reaction)
      befores.delete(before!)
      leave?.()
      stop()
    })
  }

  function check(forced?: boolean): void {
    scan(forced)
    drain()
  }

  function wrap(next: Handler): Handler {
    const notifyListeners = listeners.middleware(store)((action) => {
      const replays = waiting.size && isAction(action) ? [...waiting] : undefined
      const previous: unknown = replays && store.getState()
      const result = next(action)
      repairs.repair(action)
      replays?.forEach((replay) => replay(action as UnknownAction, previous))
      return result
    })

    return (action) => {
      // To a listener, the state before this action would be the false one.
      if (repairs.restoring && repairs.restoring === (action as UnknownAction | null)?.type)
        return next(action)
      // A subscriber, a listener or a later middleware may dispatch before the outer action's
      // `check`. Without this, the change that the outer action made would go unseen.
      scan()
      if (befores.size && isAction(action)) {
        for (const before of [...befores]) if (befores.has(before)) before(action)
      }
      try {
        return notifyListeners(action)
      } finally {
        check()
      }
    }
  }

  const engine: Engine = { ...runner, listeners, mounted, mount, check, wrap }
  return engine
}
