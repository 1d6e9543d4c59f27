import type { UnknownAction } from '@reduxjs/toolkit'
import { describeRefusal } from '../../protocol/actions'
import { type Failure, OUTCOME_UNKNOWN, TOO_DEEP, TOO_LARGE } from '../../protocol/failure'
import { type AnnouncedLimits, isTooDeep, isTooLarge } from '../../protocol/limits'
import type { ChannelEvents, Packet } from '../types'
import type { Outgoing, Writer } from './writer'

/** Without its packet, an entry has been withdrawn, and only keeps its number in the sequence. */
interface Entry extends Outgoing {
  packet?: Packet
}

export interface Upstream {
  attach: (writer: Writer, limits: AnnouncedLimits) => void
  detach: () => void
  send: (packet: Packet) => void
  /** Writes everything unconfirmed again. `false` if the server has lost what it had confirmed. */
  resume: (seq: number) => boolean
  acknowledge: (seq: number) => void
  reply: (seq: number, action: UnknownAction) => void
  /** The frame that lets the server forget the replies that have arrived. */
  settled: () => string
  cancel: (packet: Packet) => void
  abandon: () => void
  /** Abandons everything, and numbers from 1 again. */
  restart: () => void
}

/** Numbers outgoing actions, and keeps each until the server has confirmed it. */
export function createUpstream(events: ChannelEvents): Upstream {
  const unconfirmed = new Map<number, Entry>()
  const entries = new WeakMap<Packet, Entry>()
  /** What this link has taken for the first time, in order, from the first that is unwritten. */
  const fresh = new Set<Entry>()
  let writer: Writer | undefined
  let limits: AnnouncedLimits
  /** Until then the server takes no numbered frame. */
  let resumed = false
  let lastSeq = 0
  let acknowledged = 0
  let replies = 0

  /** Such a frame would close the connection each time that it was resent. */
  function breach({ data }: Packet, frame: string): Failure | undefined {
    const json = data as string
    if (isTooLarge(frame, limits.maxPayload - 2)) return TOO_LARGE
    if (json.length > 2 * limits.maxDepth && isTooDeep(JSON.parse(json), limits.maxDepth)) {
      return TOO_DEEP
    }
  }

  function withdraw(entry: Entry, failure?: Failure): void {
    const { packet, seq } = entry
    if (!packet) return
    entry.packet = undefined
    entry.frame = seq ? `["cancel",${seq}]` : `["abort",${packet.requestId}]`
    if (entry.written && (resumed || !seq)) writer?.push({ frame: entry.frame })
    if (resumed && seq && seq <= acknowledged) unconfirmed.delete(seq)
    if (failure) events.failed(packet, failure)
  }

  function acknowledge(upTo: number): void {
    writer?.acknowledge(upTo)
    while (acknowledged < Math.min(upTo, lastSeq)) {
      // A request stays until its reply.
      if (!unconfirmed.get(++acknowledged)?.packet?.requestId) unconfirmed.delete(acknowledged)
    }
  }

  function abandon(): void {
    for (const entry of [...unconfirmed.values()]) withdraw(entry, OUTCOME_UNKNOWN)
  }

  function settled(): string {
    const [oldest = lastSeq + 1] = unconfirmed.keys()
    return `["settled",${oldest - 1}]`
  }

  return {
    attach(next, announced) {
      writer = next
      limits = announced
    },
    detach() {
      writer?.stop()
      writer = undefined
      resumed = false
      const unwritten = [...fresh].filter(({ written }) => !written)
      fresh.clear()
      // These are the last numbers given out, and the server has seen none of them.
      for (const { seq } of unwritten) if (seq && unconfirmed.delete(seq)) lastSeq--
      events.returned(unwritten.flatMap(({ packet }) => packet ?? []))
    },
    send(packet) {
      const { requestId, transient } = packet
      const seq = transient ? undefined : lastSeq + 1
      const head = seq
        ? `"${requestId ? 'request' : 'send'}",${seq}`
        : requestId
          ? `"call",${requestId}`
          : '"tell"'
      const entry: Entry = { frame: `[${head},${packet.data as string}]`, seq, packet }
      const failure = breach(packet, entry.frame)
      if (failure) return events.failed(packet, failure)
      if (seq) unconfirmed.set((lastSeq = seq), entry)
      if (requestId) entries.set(packet, entry)
      for (const earlier of fresh) if (!earlier.written || !fresh.delete(earlier)) break
      fresh.add(entry)
      writer?.push(entry)
    },
    resume(upTo) {
      if (upTo < acknowledged) return false
      acknowledge(upTo)
      resumed = true
      for (const [seq, entry] of unconfirmed) {
        writer?.push(entry)
        if (entry.packet) {
          const failure = breach(entry.packet, entry.frame)
          if (failure) withdraw(entry, failure)
        } else if (seq <= acknowledged) unconfirmed.delete(seq)
      }
      return true
    },
    acknowledge,
    reply(seq, action) {
      const entry = unconfirmed.get(seq)
      if (!entry?.packet) return
      const { packet } = entry
      entry.packet = undefined
      unconfirmed.delete(seq)
      if (++replies % 16 === 0) writer?.push({ frame: settled() })
      if (packet.requestId) events.message(action, packet.requestId)
      else events.failed(packet, { code: 'rejected', message: describeRefusal(action) })
    },
    settled,
    cancel(packet) {
      const entry = entries.get(packet)
      if (entry) withdraw(entry)
    },
    abandon,
    restart() {
      abandon()
      unconfirmed.clear()
      lastSeq = acknowledged = 0
    },
  }
}
