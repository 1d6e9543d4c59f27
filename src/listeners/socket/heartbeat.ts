import { after, type Timer } from './timer'

export interface Heartbeat {
  heard: () => void
  /** Pings now, unless a ping is already waiting for its answer. */
  probe: () => void
  stop: () => void
}

/** A timer that is later than this was held back by sleep or a background tab. */
const LATE = 1000

/** Pings a quiet line, and calls `onSilence` if nothing at all comes back within `timeout`. */
export function startHeartbeat(
  interval: number,
  timeout: number | undefined,
  ping: () => void,
  onSilence: () => void,
): Heartbeat {
  let heardAt = Date.now()
  let waiting = false
  let timer: Timer

  function wait(ms: number, then: () => void): void {
    clearTimeout(timer)
    timer = after(ms, then)
  }

  function whenQuiet(): void {
    const quietFor = Date.now() - heardAt
    // A negative time means that the clock was set back.
    if (quietFor >= 0 && quietFor < interval) wait(interval - quietFor, whenQuiet)
    else probe()
  }

  function probe(isLastChance?: boolean): void {
    if (timeout) {
      waiting = true
      const due = Date.now() + timeout
      wait(timeout, () => (!isLastChance && Date.now() - due > LATE ? probe(true) : onSilence()))
    } else wait(interval, whenQuiet)
    ping()
  }

  wait(interval, whenQuiet)
  return {
    heard() {
      heardAt = Date.now()
      if (waiting) wait(interval, whenQuiet)
      waiting = false
    },
    probe: () => waiting || probe(),
    stop: () => clearTimeout(timer),
  }
}
