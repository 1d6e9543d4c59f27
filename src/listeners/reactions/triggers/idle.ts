import { createPolicy } from '../policy'
import type { Reaction, Tracker } from '../reaction'
import type { Runner } from '../runner'

/** A timer that keeps neither Node nor the store alive. A closure made inside `idle` would. */
function weakTimer(target: WeakRef<Pick<IdleTracker, 'fire'>>, ms?: number): Timer {
  const timer: Timer = setTimeout(() => target.deref()?.fire(), ms)
  ;(timer as { unref?: () => void }).unref?.()
  return timer
}

type Timer = ReturnType<typeof setTimeout>

interface IdleTracker extends Tracker {
  fire: () => void
}

/** One run each time that a while passes without an action. */
export function idle(runner: Runner, reaction: Reaction): Tracker {
  const policy = createPolicy(runner, reaction)
  let timer: Timer | undefined

  function restart(): void {
    clearTimeout(timer)
    timer = weakTimer(weakTracker, reaction.options.idle)
  }

  const tracker: IdleTracker = {
    before: restart,
    fire() {
      restart()
      policy.offer({})
    },
    stop: () => clearTimeout(timer),
  }
  const weakTracker = new WeakRef(tracker)
  restart()
  return tracker
}
