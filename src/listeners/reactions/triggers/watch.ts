import { createPolicy } from '../policy'
import type { Reaction, Tracker } from '../reaction'
import type { Runner } from '../runner'

/** One run for each change of a value. */
export function watch(runner: Runner, reaction: Reaction): Tracker {
  const {
    watch: select,
    equals = select!.equals ?? Object.is,
    immediate,
    skipNullish,
  } = reaction.options
  const { offer, stop } = createPolicy(runner, reaction)
  let started = false
  let current: unknown
  let delivered: unknown

  function changeTo(value: unknown): void {
    const change = { value, previous: current }
    current = value
    if (skipNullish && value == null) return
    const onStart = (): void => {
      // Where the policy dropped changes, `previous` spans them, so that a diff misses nothing.
      if (!skipNullish || change.previous != null) change.previous = delivered
      delivered = value
    }
    runner.defer(() => offer({ value: change, onStart }), reaction)
  }

  return {
    select,
    read(value) {
      if (started ? !equals(current, value) : immediate) changeTo(value)
      else if (!started) current = delivered = value
      started = true
    },
    stop,
  }
}
