import { after, type Timer } from '../timer'

export interface Heartbeat {
  heard: () => void
  /** There is reason to doubt the line: pings unless a ping is waiting, and soon gives up. */
  probe: () => void
  stop: () => void
}

interface Timing {
  interval: number
  timeout?: number
  /** Ping at every interval, and not only on a quiet line. */
  always?: boolean
}

/** The longest that a probe waits, in ms. */
export const PROBE_TIMEOUT = 3000

/** A timer that is later than this was held back by sleep or a background tab. */
const LATE = 1000

/** Pings a quiet line, and calls `onSilence` if nothing at all comes back within `timeout`. */
export function startHeartbeat(
  { interval, timeout, always }: Timing,
  ping: () => void,
  onSilence: (waited: number) => void,
): Heartbeat {
  let heardAt = Date.now()
  /** When the answer to a ping is due, or 0 if none is awaited. */
  let due = 0
  let beatTimer: Timer
  let answerTimer: Timer

  function beatIn(ms: number): void {
    clearTimeout(beatTimer)
    beatTimer = after(ms, beat)
  }

  function beat(): void {
    const quietFor = Date.now() - heardAt
    // A negative time means that the clock was set back.
    if (!always && quietFor >= 0 && quietFor < interval) return beatIn(interval - quietFor)
    beatIn(interval)
    if (due && !always) return
    if (timeout && !due) awaitAnswer(timeout)
    ping()
  }

  function awaitAnswer(ms: number, isLastChance?: boolean): void {
    due = Date.now() + ms
    clearTimeout(answerTimer)
    answerTimer = after(ms, () => {
      if (isLastChance || Date.now() - due <= LATE) return onSilence(ms)
      awaitAnswer(ms, true)
      ping()
    })
  }

  beatIn(interval)
  return {
    heard() {
      heardAt = Date.now()
      if (due) clearTimeout(answerTimer)
      due = 0
    },
    probe() {
      const isWaiting = due > Date.now()
      const ms = Math.min(timeout ?? 0, PROBE_TIMEOUT)
      if (ms && (!isWaiting || Date.now() + ms < due)) awaitAnswer(ms)
      if (isWaiting) return
      beatIn(interval)
      ping()
    },
    stop() {
      clearTimeout(beatTimer)
      clearTimeout(answerTimer)
    },
  }
}
