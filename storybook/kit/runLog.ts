import type { RunEvent } from 'rtk-reflex'

export interface Run extends RunEvent {
  id: number
  /** On the log's own clock, in ms. */
  from: number
  to?: number
}

/** What a pause with nothing running takes up on the timeline, in ms. */
const GAP = 400
const MAX_RUNS = 300

/** Gathers what `onRun` hears. Its clock stands still while nothing runs, so that bars stay in view. */
export function createRunLog() {
  const listeners = new Set<() => void>()
  let runs: Run[] = []
  let nextId = 0
  let skipped = Date.now()
  let stoppedAt: number | undefined = 0
  const clock = (now = Date.now()) => stoppedAt ?? now - skipped

  function onRun(event: RunEvent) {
    if (event.phase === 'start') {
      if (stoppedAt !== undefined) skipped = Math.max(skipped, Date.now() - stoppedAt - GAP)
      stoppedAt = undefined
      runs = [...runs.slice(-MAX_RUNS), { ...event, id: nextId++, from: clock() }]
    } else {
      const isIt = ({ phase, name, key, value }: Run) =>
        phase === 'start' && name === event.name && key === event.key && value === event.value
      runs = runs.map((run) => (isIt(run) ? { ...run, phase: event.phase, to: clock() } : run))
      if (runs.every(({ phase }) => phase !== 'start')) stoppedAt = clock()
    }
    listeners.forEach((listener) => listener())
  }

  function subscribe(listener: () => void) {
    listeners.add(listener)
    return () => void listeners.delete(listener)
  }

  return { onRun, subscribe, clock, getRuns: () => runs }
}

export type RunLog = ReturnType<typeof createRunLog>
