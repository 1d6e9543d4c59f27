import type { UnknownAction } from '@reduxjs/toolkit'
import { toMatcher } from '../../../protocol/match'
import type { Host } from '../host'
import { createPolicy } from '../policy'
import type { Predicate, Reaction, Tracker } from '../reaction'
import { runEffect } from '../run'

/** `type`, `actionCreator`, `matcher` and `predicate`. All share one RTK middleware, and so its order. */
export function action(host: Host, reaction: Reaction): Tracker {
  const { options } = reaction
  const { type, actionCreator, matcher, predicate, filter, key, timing } = options
  const { startListening } = host.listeners

  if (reaction.stock) {
    const stop = startListening({
      ...(options as { predicate: Predicate }),
      effect: (value, api) => runEffect(host, reaction, api, { value }),
    })
    return { stop }
  }

  const policy = createPolicy(host, reaction)
  const test: Predicate = matcher ?? predicate ?? toMatcher(type ?? actionCreator!)
  const matches: Predicate = (...args) => test(...args) && (!filter || filter(...args))
  const offer = (value: UnknownAction, previous: unknown): void =>
    policy.offer({ value, key: key?.(value), cause: [value, previous] })
  const guard = (call: () => unknown): void => host.guard(reaction, call, 'predicate')

  if (timing === 'before') {
    const before = (value: UnknownAction): void => {
      const state: unknown = host.store.getState()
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
