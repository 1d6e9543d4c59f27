import type { UnknownAction } from '@reduxjs/toolkit'
import { toMatcher } from '../../../protocol/match'
import { createPolicy } from '../policy'
import type { Predicate, Reaction, Tracker } from '../reaction'
import type { TriggerRunner } from '../runner'
import { runEffect } from '../run'

/** `type`, `actionCreator`, `matcher` and `predicate`. All share one RTK middleware, and so its order. */
export function action(runner: TriggerRunner, reaction: Reaction): Tracker {
  const { options } = reaction
  const { type, actionCreator, matcher, predicate, filter, key, timing } = options
  const { startListening } = runner.listeners

  if (reaction.stock) {
    const stop = startListening({
      ...(options as { predicate: Predicate }),
      effect: (value, api) => runEffect(runner, reaction, api, { value }),
    })
    return { stop }
  }

  const policy = createPolicy(runner, reaction)
  const test: Predicate = matcher ?? predicate ?? toMatcher(type ?? actionCreator!)
  const matches: Predicate = (...args) => test(...args) && (!filter || filter(...args))
  const offer = (value: UnknownAction, previous: unknown): void =>
    policy.offer({ value, key: key?.(value), cause: [value, previous] })
  const guard = (call: () => unknown): void => runner.guard(reaction, call, 'predicate')

  if (timing === 'before') {
    const before = (value: UnknownAction): void => {
      const state: unknown = runner.store.getState()
      guard(() => matches(value, state, state) && offer(value, state))
    }
    return { before, stop: policy.stop }
  }

  const unsubscribe = startListening({
    // The work is done in the predicate, to spare RTK a run whose only job is to start another.
    predicate(value, state, previous) {
      guard(() => matches(value, state, previous) && offer(value, previous))
      return false
    },
    effect() {},
  })
  return {
    stop() {
      unsubscribe()
      policy.stop()
    },
  }
}
