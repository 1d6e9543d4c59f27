/** A program in the world: a node, a client, or the network. Its timers stop when it does. */
export interface Process {
  readonly name: string
  isDead: boolean
  /** While it is frozen, the tasks that have come due. */
  held?: Timer[]
}

export interface Timer {
  at: number
  readonly task: () => void
  readonly owner: Process
  isCancelled: boolean
}

const MAX_TASKS_AT_ONCE = 100_000

/** A tick that is queued from a promise runs once no promise has anything left to do. */
const settle = () => new Promise((resolve) => process.nextTick(resolve))

/**
 * Simulated time. One task runs at a time, with all the promises that follow from it, so whatever sets
 * a timer meanwhile belongs to that task's process.
 */
export function createClock(onError: (error: unknown) => void) {
  /** The next one is last. Few wait at a time, so a sorted list will do. */
  const timers: Timer[] = []
  const outside: Process = { name: 'world', isDead: false }

  function insert(timer: Timer) {
    let [low, high] = [0, timers.length]
    while (low < high) {
      const middle = (low + high) >> 1
      if (timers[middle].at > timer.at) low = middle + 1
      else high = middle
    }
    timers.splice(low, 0, timer)
    return timer
  }

  const clock = {
    now: 0,
    outside,
    current: outside,
    after: (ms: number, task: () => void, owner: Process = clock.current): Timer =>
      insert({ at: clock.now + ms, task, owner, isCancelled: false }),
    sleep: (ms: number) => new Promise<void>((resolve) => clock.after(ms, resolve)),

    /** Calls `make` now, as that process. */
    within<Value>(owner: Process, make: () => Value) {
      const before = clock.current
      clock.current = owner
      try {
        return make()
      } finally {
        clock.current = before
      }
    },

    /** Stops a process for a time, as a sleeping laptop or a blocked event loop is stopped. */
    freeze(owner: Process, ms: number) {
      if (owner.held) return
      const held = (owner.held = [])
      const thaw = () => {
        owner.held = undefined
        // Ahead of anything else that is due now, which would otherwise overtake them.
        for (const timer of held.reverse()) timers.push(Object.assign(timer, { at: clock.now }))
      }
      clock.after(ms, thaw, outside)
    },

    /** Runs all that is due in the next `ms`. Only the scenario calls it. */
    async advance(ms: number) {
      const end = clock.now + ms
      await settle()
      for (let atOnce = 0; timers.at(-1)?.at <= end;) {
        const timer = timers.pop()
        const { at, owner, task, isCancelled } = timer
        if (isCancelled || owner.isDead) continue
        atOnce = at > clock.now ? 0 : atOnce + 1
        if (atOnce > MAX_TASKS_AT_ONCE) throw new Error(`${owner.name} spins, and no time passes`)
        clock.now = at
        if (owner.held) {
          owner.held.push(timer)
          continue
        }
        clock.current = owner
        try {
          task()
        } catch (error) {
          onError(error)
        }
        await settle()
      }
      clock.current = outside
      clock.now = end
    },

    /** Runs until the test passes, for `ms` at most, and says whether it did. */
    async until(test: () => unknown, ms: number) {
      const end = clock.now + ms
      for (let step = 50; !test() && clock.now < end; step = Math.min(2 * step, 2000)) {
        await clock.advance(step)
      }
      return Boolean(test())
    },

    /** The timers that may still fire. */
    pending: () => timers.filter(({ isCancelled, owner }) => !isCancelled && !owner.isDead),
  }
  return clock
}

export type Clock = ReturnType<typeof createClock>
