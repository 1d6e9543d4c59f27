import { type AnnouncedLimits, BACKED_UP, byteLength } from '../../protocol/limits'
import { toParts } from '../../protocol/parts'
import type { OpenSocket } from '../openWebSocket'

/** A frame as JSON. It can be replaced by a shorter one until it is written. */
export interface Outgoing {
  frame: string
  /** Its number, if the server is going to acknowledge it. */
  seq?: number
  /** The server may have acted on it. */
  written?: boolean
  /** It does not count towards the rate, though its message does. */
  free?: boolean
}

/** What the two ends of a link have agreed. Until `welcome` it is a guess. */
export interface Terms {
  limits: AnnouncedLimits
  readonly partSize: number
  /** The server knows the second revision: it joins parts, and says how much it has got. */
  isRevised?: boolean
}

export interface Writer {
  /** Writes a frame behind all earlier ones. */
  push: (outgoing: Outgoing) => void
  /** Writes a frame ahead of those that are held back, which may be waiting for its effect. */
  pushAhead: (frame: string) => void
  /** Writes frames at once, out of the half of the bucket that is kept in reserve. */
  writeNow: (frames: string) => void
  isHeld: (outgoing: Outgoing) => boolean
  isBackedUp: () => boolean
  acknowledge: (seq: number) => void
  /** The server has received this many code units. */
  got: (length: number) => void
  /** Writes now what would be written at the end of this tick. */
  flush: () => void
  stop: () => void
}

/**
 * Gathers each tick's frames into short messages, and holds back what the server would not take yet.
 * It uses half of each allowance, since the network may deliver at once what was sent over time.
 */
export function createWriter(
  socket: OpenSocket,
  terms: Terms,
  onBacklog?: (count: number) => void,
): Writer {
  const ahead = new Set<Outgoing>()
  const held = new Set<Outgoing>()
  /** The size of each numbered frame that is past `held` and has had no `ack`. */
  const unacknowledged = new Map<number, number>()
  let unacknowledgedBytes = 0
  let acknowledged = 0
  /** How many of `held` are numbered. */
  let backlog = 0
  let reported = 0
  /** The tokens that are missing from the server's bucket. */
  let spent = 0
  let refilledAt = 0
  let timer: ReturnType<typeof setTimeout> | undefined
  let batch: Outgoing[] = []
  let batchBytes = 1
  let sent = 0
  let received = 0

  function flush(): void {
    if (!batch.length) return
    const { limits, partSize, isRevised } = terms
    const frames = batch
    const message = `[${frames.map(({ frame }) => frame).join()}]`
    batch = []
    batchBytes = 1
    // Escaped, a part's text may take six bytes for each code unit.
    const canSplit = isRevised && 6 * partSize + 32 <= limits.maxPayload
    for (const text of canSplit ? toParts(message, partSize) : [message]) {
      if (!socket.send(text)) return
      sent += text.length
    }
    for (const outgoing of frames) outgoing.written = true
  }

  /** Brings `spent` up to date, and returns how far it may go. */
  function refill(): number {
    const { rate, burst } = terms.limits
    const now = Date.now()
    spent = Math.max(0, spent - (Math.max(0, now - refilledAt) * rate * 0.9) / 1000)
    refilledAt = now
    return Math.max(1, burst / 2)
  }

  /** Moves frames into this tick's message, until one has to wait. */
  function admit(frames: Set<Outgoing>, allowance: number): void {
    const { rate, maxBuffered, maxPayload } = terms.limits
    for (const outgoing of frames) {
      const { frame, seq = 0, free } = outgoing
      const bytes = byteLength(frame) + 1
      const isFirst = !batch.length || batchBytes + bytes > Math.min(maxPayload, terms.partSize)
      const cost = free && !isFirst ? 0 : 1
      if (spent + cost > allowance) {
        timer ??= setTimeout(wake, Math.max(10, 1000 / rate))
        return
      }
      if (seq > acknowledged) {
        const { size } = unacknowledged
        if (size >= allowance || (size && unacknowledgedBytes + bytes > maxBuffered / 2)) return
        unacknowledged.set(seq, bytes)
        unacknowledgedBytes += bytes
      }
      frames.delete(outgoing)
      if (seq) backlog--
      if (isFirst) {
        flush()
        void Promise.resolve().then(flush)
      }
      spent += cost
      batch.push(outgoing)
      batchBytes += bytes
    }
  }

  function advance(): void {
    const allowance = refill()
    admit(ahead, allowance)
    admit(held, allowance)
    if (reported !== backlog) onBacklog?.((reported = backlog))
  }

  function wake(): void {
    timer = undefined
    advance()
  }

  return {
    push(outgoing) {
      held.add(outgoing)
      if (outgoing.seq) backlog++
      advance()
    },
    pushAhead(frame) {
      ahead.add({ frame })
      advance()
    },
    writeNow(frames) {
      flush()
      batch.push({ frame: frames })
      flush()
    },
    isHeld: (outgoing) => held.has(outgoing),
    isBackedUp() {
      const underWay = terms.isRevised ? sent - received : socket.buffered()
      return refill() / 2 < spent || held.size > 0 || underWay + batchBytes > BACKED_UP
    },
    acknowledge(upTo) {
      acknowledged = upTo
      for (const [seq, bytes] of unacknowledged) {
        if (seq > upTo) break
        unacknowledged.delete(seq)
        unacknowledgedBytes -= bytes
      }
      if (held.size) advance()
    },
    got: (length) => (received = length),
    flush,
    stop() {
      clearTimeout(timer)
      ahead.clear()
      held.clear()
      batch = []
      backlog = 0
      advance()
    },
  }
}
