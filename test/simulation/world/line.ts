import type { Pace } from '../../support/faultProxy'
import type { Clock, Process } from './clock'

/** How long a slow line works on one piece before it looks at its pace again, in ms. */
const SLICE = 250

/**
 * One direction of a connection. Items leave in order at `pace.rate`, travel for `pace.delay`, and
 * arrive whole as tasks of the process `to`.
 */
export function createLine(clock: Clock, to: Process, pace: Pace) {
  const waiting: { bytes: number; left: number; arrive: () => void }[] = []
  let isBusy = false
  let lastArrival = 0

  function travel(bytes: number, arrive?: () => void) {
    if (line.isSilent) return
    lastArrival = Math.max(lastArrival, clock.now + (line.pace.delay ?? 0))
    const land = () => {
      if (line.isSilent) return
      line.received += bytes
      arrive?.()
    }
    clock.after(lastArrival - clock.now, land, to)
  }

  function transmit() {
    while (!isBusy && !line.isSilent && waiting.length > 0) {
      const { rate = Infinity } = line.pace
      const [item] = waiting
      const bytes = Math.min(item.left, Math.ceil((rate * SLICE) / 1000))
      const leave = () => {
        isBusy = false
        item.left -= bytes
        if (item.left === 0) line.unsent -= waiting.shift().bytes
        travel(bytes, item.left === 0 ? item.arrive : undefined)
      }
      isBusy = rate < Infinity
      if (!isBusy) leave()
      else
        clock.after(Math.round((1000 * bytes) / rate), () => (leave(), transmit()), clock.outside)
    }
  }

  const line = {
    pace,
    /** Nothing more leaves or arrives, and neither end is told. */
    isSilent: false,
    /** Bytes of the items that have not left in full. */
    unsent: 0,
    /** Bytes that have arrived, those of an unfinished item included. */
    received: 0,
    send(bytes: number, arrive: () => void) {
      line.unsent += bytes
      waiting.push({ bytes, left: bytes, arrive })
      transmit()
    },
  }
  return line
}
