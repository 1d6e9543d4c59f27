import { useSyncExternalStore } from 'react'
import type { Run, RunLog } from './runLog'
import { useNow } from './useNow'

const WORDS = { start: 'running', finish: 'finished', cancel: 'cancelled', fail: 'failed' }

interface Props {
  log: RunLog
  /** A row for each, with the runs that `laneOf` gives this name. */
  lanes: readonly string[]
  laneOf: (run: Run) => unknown
  labelOf: (run: Run) => string
  /** How much time is in view, in ms. */
  span?: number
}

/** Puts each run in the first row that is free, so that runs which overlap are all visible. */
function stack(runs: Run[]) {
  const ends: number[] = []
  const rows = runs.map(({ from, to = Infinity }) => {
    const free = ends.findIndex((end) => end <= from)
    const row = free < 0 ? ends.length : free
    ends[row] = to
    return row
  })
  return { rows, count: Math.max(1, ends.length) }
}

export function Timeline({ log, lanes, laneOf, labelOf, span = 10_000 }: Props) {
  const all = useSyncExternalStore(log.subscribe, log.getRuns)
  const isRunning = all.some(({ phase }) => phase === 'start')
  const now = log.clock(useNow(isRunning, 40))
  const start = Math.max(0, now - span)
  const percent = (ms: number) => `${(100 * ms) / span}%`

  return lanes.map((lane) => {
    const runs = all.filter((run) => laneOf(run) === lane && (run.to ?? now) >= start)
    const { rows, count } = stack(runs)
    return (
      <div key={lane} className="lane">
        <span aria-hidden>{lane}</span>
        <ol aria-label={`Runs for ${lane}`} style={{ height: `${count * 1.75 + 0.25}rem` }}>
          {runs.map((run, index) => {
            const from = Math.max(run.from, start)
            const text = `${labelOf(run)} ${WORDS[run.phase]}`
            const style = {
              left: percent(from - start),
              width: percent((run.to ?? now) - from),
              top: `${rows[index]! * 1.75 + 0.25}rem`,
            }
            return (
              <li key={run.id} data-phase={run.phase} style={style} title={text} aria-label={text}>
                {labelOf(run)}
              </li>
            )
          })}
        </ol>
      </div>
    )
  })
}

export function Legend() {
  return (
    <p className="legend" aria-hidden>
      {(['start', 'finish', 'cancel'] as const).map((phase) => (
        <span key={phase}>
          <i data-phase={phase} /> {WORDS[phase]}
        </span>
      ))}
    </p>
  )
}
