import type { UnknownAction } from '@reduxjs/toolkit'
import { toMatcher } from '../../../protocol/match'
import type { CoalesceRule } from '../options'
import { after, type Timer } from '../timer'

export interface Coalescer {
  /** Returns the rule that took the action. If none did, what was gathered has been flushed. */
  gather: (action: UnknownAction) => CoalesceRule | undefined
  flush: () => void
  drop: () => void
}

/** Gathers for one rule at a time, so that actions of different kinds keep their order. */
export function createCoalescer(
  rules: readonly CoalesceRule[],
  dispatch: (make: () => UnknownAction) => void,
): Coalescer {
  const matchers = rules.map(({ actionCreator }) => toMatcher(actionCreator))
  const payloads = new Map<unknown, unknown>()
  let current: CoalesceRule | undefined
  let timer: Timer

  function drop(): void {
    clearTimeout(timer)
    payloads.clear()
    current = undefined
  }

  function flush(): void {
    if (!current) return
    const { into } = current
    const gathered = [...payloads.values()]
    drop()
    dispatch(() => into(gathered))
  }

  function ruleFor(action: UnknownAction): CoalesceRule | undefined {
    for (let at = 0; at < rules.length; at++) if (matchers[at]!(action)) return rules[at]
  }

  return {
    gather(action) {
      const rule = ruleFor(action)
      const key = rule?.key?.(action.payload)
      if (rule !== current) flush()
      if (!rule) return
      // A timer and not an animation frame, which a hidden tab never gets.
      if (!current) timer = after(rule.window ?? 16, flush)
      current = rule
      // Without a key, each payload gets one that nothing else has.
      payloads.set(key ?? {}, action.payload)
      return rule
    },
    flush,
    drop,
  }
}
