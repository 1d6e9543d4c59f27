import type { UnknownAction } from '@reduxjs/toolkit'
import { describeRefusal } from '../../protocol/actions'
import {
  type Failure,
  NOT_CONNECTED,
  OUTCOME_UNKNOWN,
  TOO_DEEP,
  TOO_LARGE,
} from '../../protocol/failure'
import { type AnnouncedLimits, isTooDeep, isTooLarge } from '../../protocol/limits'
import type { ChannelEvents, Packet } from '../types'
import type { Outgoing, Writer } from './writer'

/** Without its packet, an entry has been withdrawn, and only keeps its number in the sequence. */
interface Entry extends Outgoing {
  packet?: Packet
  /** It may have run on an earlier link, of which this link's server knows nothing. */
  isInDoubt?: boolean
}

export interface Unconfirmed {
  attach: (writer: Writer, limits: AnnouncedLimits) => void
  detach: () => void
  send: (packet: Packet) => void
  /** Writes everything unconfirmed again. `false` if the server has lost what it had confirmed. */
  resume: (seq: number) => boolean
  acknowledge: (seq: number) => void
  /** `size` is about the length of the reply as it arrived. */
  reply: (seq: number, action: UnknownAction, size: number) => void
  /** Nothing above this number has run on this link, or will. */
  unrun: (seq: number) => void
  /** The frame that lets the server forget the replies that have arrived. */
  settled: () => string
  abandon: () => void
  /** Returns to the queue what cannot have run, abandons the rest, and numbers from 1 again. */
  restart: () => void
}

/** The server hears that it may forget its replies after this much of them, or after 16. */
const SETTLE_AFTER = 65_536

/** Numbers outgoing actions, and keeps each until the server has confirmed it. */
export function createUnconfirmed(events: ChannelEvents): Unconfirmed {
  const numbered = new Map<number, Entry>()
  /** What this link has taken for the first time, in order, from the first that is unwritten. */
  const fresh = new Set<Entry>()
  let writer: Writer | undefined
  let limits: AnnouncedLimits
  /** Until then the server takes no numbered frame. */
  let resumed = false
  let lastSeq = 0
  let acknowledged = 0
  let unrunAfter = Infinity
  let replySize = 0
  let lastReplied = 0
  /** Each advance of `settled` is sent at once, until it has reached `toSettle`. */
  let toSettle = 0
  let lastSettled = 0

  /** Such a frame would close the connection each time that it was resent. */
  function breach({ packet, frame }: Entry): Failure | undefined {
    const json = (packet?.data ?? '') as string
    if (isTooLarge(frame, limits.maxPayload - 2)) return TOO_LARGE
    if (json.length > 2 * limits.maxDepth && isTooDeep(JSON.parse(json), limits.maxDepth)) {
      return TOO_DEEP
    }
  }

  /** Takes back the entries that the server cannot have acted on, and returns their packets. */
  function takeUnwritten(entries: Iterable<Entry>): Packet[] {
    return [...entries].flatMap(({ written, seq, packet }) => {
      if (written) return []
      // These are the last numbers given out.
      if (seq && numbered.delete(seq)) lastSeq--
      return packet && !packet.volatile ? packet : []
    })
  }

  function withdraw(entry: Entry, failure?: Failure): void {
    const { packet, seq } = entry
    if (!packet) return
    entry.packet = undefined
    entry.frame = seq ? `["cancel",${seq}]` : `["abort",${packet.requestId}]`
    if (entry.written && (resumed || !seq) && !writer?.isHeld(entry)) writer?.pushAhead(entry.frame)
    if (resumed && seq && seq <= acknowledged) numbered.delete(seq)
    settle()
    if (failure) events.failed(packet, failure)
  }

  function acknowledge(upTo: number): void {
    while (acknowledged < Math.min(upTo, lastSeq)) {
      // A request stays until its reply.
      if (!numbered.get(++acknowledged)?.packet?.requestId) numbered.delete(acknowledged)
    }
    settle()
    writer?.acknowledge(upTo)
  }

  function abandon(): void {
    for (const entry of [...numbered.values()]) {
      withdraw(entry, entry.written ? OUTCOME_UNKNOWN : NOT_CONNECTED)
    }
  }

  function settledSeq(): number {
    const [oldest = lastSeq + 1] = numbered.keys()
    return oldest - 1
  }

  const settled = (): string => `["settled",${(lastSettled = settledSeq())}]`

  function settle(): void {
    if (resumed && lastSettled < toSettle && lastSettled < settledSeq()) {
      writer?.pushAhead(settled())
    }
  }

  function settleReplies(): void {
    toSettle = lastReplied
    replySize = 0
    settle()
  }

  return {
    attach(next, announced) {
      writer = next
      limits = announced
    },
    detach() {
      writer = undefined
      resumed = false
      const packets = takeUnwritten(fresh)
      fresh.clear()
      for (const [seq, entry] of numbered) {
        // What has not run keeps its number, in case the session goes on.
        entry.written = entry.isInDoubt ||= entry.written && seq <= unrunAfter
      }
      unrunAfter = Infinity
      events.returned(packets)
    },
    send(packet) {
      const { requestId, transient, volatile } = packet
      if (volatile && (!resumed || writer?.isBackedUp())) return
      const seq = transient || volatile ? undefined : lastSeq + 1
      const head = seq
        ? `"${requestId ? 'request' : 'send'}",${seq}`
        : requestId
          ? `"call",${requestId}`
          : '"tell"'
      const entry: Entry = { frame: `[${head},${packet.data as string}]`, seq, packet }
      const failure = breach(entry)
      if (failure) return events.failed(packet, failure)
      if (seq) numbered.set((lastSeq = seq), entry)
      if (requestId) packet.cancel = () => withdraw(entry)
      for (const earlier of fresh) if (!earlier.written || !fresh.delete(earlier)) break
      fresh.add(entry)
      writer?.push(entry)
      // Sooner than it is due, so that it needs no message of its own.
      if (replySize >= SETTLE_AFTER / 2) settleReplies()
    },
    resume(upTo) {
      if (upTo < acknowledged) return false
      acknowledge(upTo)
      // This server's limits may be lower than the last one's.
      for (const entry of numbered.values()) {
        const failure = breach(entry)
        if (failure) withdraw(entry, failure)
      }
      for (const [seq, entry] of numbered) {
        writer?.push(entry)
        if (writer && !entry.packet && seq <= acknowledged) numbered.delete(seq)
      }
      // A reaction to a failure may have closed the link.
      resumed = !!writer
      return true
    },
    acknowledge,
    reply(seq, action, size) {
      const entry = numbered.get(seq)
      if (!entry?.packet) return
      const { packet } = entry
      entry.packet = undefined
      numbered.delete(seq)
      replySize += Math.max(size, SETTLE_AFTER / 16)
      lastReplied = Math.max(lastReplied, seq)
      if (replySize >= SETTLE_AFTER) settleReplies()
      else settle()
      const isForgotten =
        action.error && (action.payload as Failure | undefined)?.code === OUTCOME_UNKNOWN.code
      if (isForgotten || !packet.requestId) {
        const code = isForgotten ? OUTCOME_UNKNOWN.code : 'rejected'
        events.failed(packet, { code, message: describeRefusal(action), reply: action })
      }
      if (packet.requestId) events.message(action, packet.requestId)
    },
    unrun: (seq) => (unrunAfter = seq),
    settled,
    abandon,
    restart() {
      events.returned(takeUnwritten(numbered.values()))
      abandon()
      numbered.clear()
      lastSeq = acknowledged = lastReplied = toSettle = lastSettled = 0
    },
  }
}
