import { keyedRuns } from '../keyedRuns'
import type { Reaction, Tracker } from '../reaction'
import type { Runner } from '../runner'

/** One run while a value is truthy: a `forEach` over one item or none, whose key is the value. */
export function when(runner: Runner, reaction: Reaction): Tracker {
  const { when: select, key, equals = select!.equals ?? Object.is } = reaction.options
  let current: unknown

  function selectStable(state: unknown): unknown {
    const value = select!(state)
    if (key || !value || !current || !equals(current, value)) current = value
    return current
  }

  return keyedRuns(runner, reaction, selectStable, (value, visit) => value && visit(value, value))
}
