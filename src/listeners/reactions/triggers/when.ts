import { keyedRuns } from '../keyedRuns'
import type { Reaction, Tracker } from '../reaction'
import type { Runner } from '../runner'

/** One run while a value is truthy: a `forEach` over one item or none, whose key is the value. */
export function when(runner: Runner, reaction: Reaction): Tracker {
  const { when: select, key, equals = select!.equals ?? Object.is } = reaction.options
  let current: unknown

  const runs = keyedRuns(runner, reaction, (value, visit) => {
    if (key || !value || !current || !equals(current, value)) current = value
    if (current) visit(current, current)
  })
  return { ...runs, select }
}
