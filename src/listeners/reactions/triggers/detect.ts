import type { UnknownAction } from '@reduxjs/toolkit'
import type { Reaction, Tracker } from '../reaction'
import type { TriggerRunner } from '../runner'

/** How long a page that is never idle may put off an evaluation, in ms. */
const idleTimeout = 1000

/** Dispatches what a function of two states returns. */
export function detect(runner: TriggerRunner, reaction: Reaction): Tracker {
  const { detect: detector, quietPeriod, schedule, once } = reaction.options
  const lastSent = new Map<string, number>()
  let states: { current: unknown; previous: unknown } | undefined
  let due = false
  let stopped: boolean | undefined

  function send(action: UnknownAction): void {
    if (quietPeriod) {
      const now = Date.now()
      if (now - (lastSent.get(action.type) ?? -Infinity) < quietPeriod) {
        if (process.env.NODE_ENV !== 'production') {
          console.warn(
            `Reaction "${reaction.name}" returned "${action.type}" again within its quiet period, so it was dropped. Make that action end the condition that causes it.`,
          )
        }
        return
      }
      lastSent.set(action.type, now)
    }
    runner.store.dispatch(action)
  }

  // It reads the newest state when its turn comes: an action based on an older one could be wrong.
  function evaluate(): void {
    if (!due || stopped) return
    due = false
    const { current, previous } = states!
    states!.previous = current
    runner.detecting = true
    const dispatchAll = (): void => {
      for (const action of [detector!(current, previous)].flat() as (UnknownAction | null)[]) {
        if (!action) continue
        stopped ||= once
        runner.guard(reaction, () => send(action), 'effect')
      }
    }
    runner.guard(reaction, dispatchAll, 'predicate')
    runner.detecting = false
  }

  return {
    read(state, forced) {
      states ??= { current: state, previous: state }
      states.current = state
      if (forced || !schedule) {
        runner.defer(evaluate, reaction)
      } else if (!due) {
        const run = (): void => runner.drain(evaluate)
        if (typeof requestIdleCallback === 'undefined') setTimeout(run)
        else requestIdleCallback(run, { timeout: idleTimeout })
      }
      due = true
    },
    before: quietPeriod ? () => runner.detecting || lastSent.clear() : undefined,
    stop: () => (stopped = true),
  }
}
