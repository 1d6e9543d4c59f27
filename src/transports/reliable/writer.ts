import { type AnnouncedLimits, byteLength } from '../../protocol/limits'

/** A frame as JSON. It can be replaced until it is written. */
export interface Outgoing {
  frame: string
  /** Its number, if the server is going to acknowledge it. */
  seq?: number
  written?: boolean
  /** It does not count towards the rate, though its message does. */
  free?: boolean
}

export interface Writer {
  push: (outgoing: Outgoing) => void
  acknowledge: (seq: number) => void
  flush: () => void
  stop: () => void
}

/** Writes each tick's frames as one message, and no faster than the server allows. */
export function createWriter(send: (text: string) => boolean, limits: AnnouncedLimits): Writer {
  // Half of each allowance, since the network may deliver at once what was sent over time.
  const burst = Math.max(1, limits.burst / 2)
  const rate = limits.rate * 0.9
  const waiting = new Set<Outgoing>()
  const unacknowledged = new Map<number, number>()
  let unacknowledgedBytes = 0
  let acknowledged = 0
  let tokens = burst - 1
  let refilledAt = Date.now()
  let scheduled = false
  let timer: ReturnType<typeof setTimeout> | undefined

  function flush(): void {
    scheduled = false
    clearTimeout(timer)
    const now = Date.now()
    tokens = Math.min(burst, tokens + (Math.max(0, now - refilledAt) * rate) / 1000)
    refilledAt = now

    let batch: Outgoing[] = []
    let batchBytes = 1
    const write = (): void => {
      if (batch.length && send(`[${batch.map(({ frame }) => frame).join()}]`)) {
        for (const outgoing of batch) outgoing.written = true
      }
      batch = []
      batchBytes = 1
    }
    for (const outgoing of waiting) {
      const { frame, seq = 0 } = outgoing
      const bytes = byteLength(frame) + 1
      if (tokens < 1) {
        timer = setTimeout(flush, Math.max(10, 1000 / rate))
        break
      }
      if (seq > acknowledged) {
        const { size } = unacknowledged
        if (size >= burst || (size && unacknowledgedBytes + bytes > limits.maxBuffered / 2)) break
        unacknowledged.set(seq, bytes)
        unacknowledgedBytes += bytes
      }
      if (batchBytes + bytes > limits.maxPayload) write()
      waiting.delete(outgoing)
      batch.push(outgoing)
      batchBytes += bytes
      if (!outgoing.free || batch.length === 1) tokens--
    }
    write()
  }

  function schedule(): void {
    if (scheduled || !waiting.size) return
    scheduled = true
    void Promise.resolve().then(flush)
  }

  return {
    push(outgoing) {
      waiting.add(outgoing)
      schedule()
    },
    acknowledge(upTo) {
      acknowledged = upTo
      for (const [seq, bytes] of unacknowledged) {
        if (seq > upTo) break
        unacknowledged.delete(seq)
        unacknowledgedBytes -= bytes
      }
      schedule()
    },
    flush,
    stop() {
      waiting.clear()
      clearTimeout(timer)
    },
  }
}
