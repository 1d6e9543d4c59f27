import type { Reaction } from './reaction'

const maxRounds = 100

/**
 * Runs the work of state triggers one job at a time, oldest first. A job that dispatches only adds
 * to the queue, which is why no trigger re-enters itself or hears changes out of order.
 */
export interface Queue {
  /** Adds a job, which must not throw. One without a reaction runs even when a cycle is cut. */
  defer: (job: () => void, reaction?: Reaction) => void
  /** Calls `first`, then every job. Inside a job, it leaves the jobs to the outer call. */
  drain: (first?: () => void) => void
}

export function createQueue(onCycle: (error: Error, reaction: Reaction) => void): Queue {
  let jobs: [job: () => void, reaction?: Reaction][] = []
  let draining = false

  function runJobs(): void {
    // The reactions that still cause more work after many rounds. Only they are cut off, so that
    // one which merely watches the same state hears its last change.
    const looping = new Set<Reaction>()
    let cut: Reaction | undefined
    for (let round = 1; jobs.length; round++) {
      const batch = jobs
      jobs = []
      for (const [job, reaction] of batch) {
        if (reaction && round > (looping.has(reaction) ? maxRounds : 2 * maxRounds)) {
          cut = reaction
          continue
        }
        const queued = jobs.length
        job()
        if (reaction && round > maxRounds / 2 && jobs.length > queued) looping.add(reaction)
      }
    }
    if (cut) {
      const names = [...looping].map(({ name }) => `"${name}"`).join(', ')
      const advice =
        process.env.NODE_ENV === 'production'
          ? ''
          : '. Their effects keep changing the state that they follow: give them a condition that ends.'
      onCycle(new Error(`Stopped a cycle of ${maxRounds} rounds in ${names}${advice}`), cut)
    }
  }

  return {
    defer: (job, reaction) => void jobs.push([job, reaction]),
    drain(first) {
      if (draining) return first?.()
      draining = true
      try {
        first?.()
        if (jobs.length) runJobs()
      } finally {
        draining = false
      }
    },
  }
}
