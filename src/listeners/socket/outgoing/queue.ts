import { type Failure, messageOf, NOT_CONNECTED } from '../../../protocol/failure'
import type { Link, Packet } from '../../../transports/types'

export interface Queue {
  /** How many packets wait for a link. */
  size: () => number
  /** Sends the packet behind all earlier ones, now or when there is a link. */
  push: (packet: Packet) => void
  /** Sends the packet on this link, ahead of the queue. `false` if the link is going down. */
  write: (packet: Packet, link: Link) => boolean
  /** Flushes the queue to a link and goes on using it. Without one, goes back to queueing. */
  use: (link?: Link) => void
  /** How many packets the link has taken and is holding back. */
  setBacklog: (count: number) => void
  putBack: (packets: Packet[]) => void
  remove: (packet: Packet) => void
  /** Fails every waiting packet, or those that pass the test. */
  clear: (test?: (packet: Packet) => boolean) => void
}

export const unencodable = (error: unknown): Failure => ({
  code: 'unencodable',
  message: messageOf(error),
})

interface QueueEvents {
  fail: (packet: Packet, failure: Failure) => void
  onWrite: (packet: Packet) => void
  /** How many packets wait, here and in the link. */
  onSize: (size: number) => void
}

const full = (limit: number): Failure => ({
  code: 'queue-full',
  message: `The queue already holds ${limit} messages`,
})

/** The bounded queue of messages that wait for the connection. */
export function createQueue(
  { max = 10_000, maxBacklog = Infinity }: { max?: number; maxBacklog?: number },
  { fail, onWrite, onSize }: QueueEvents,
): Queue {
  let queue = new Set<Packet>()
  let link: Link | undefined
  let backlog = 0
  let reported = 0

  function changed(): void {
    const size = queue.size + backlog
    if (reported !== size) onSize((reported = size))
  }

  function write(packet: Packet, to: Link): boolean {
    try {
      // Set first: a link may report the packet's fate before it returns.
      packet.sent = true
      packet.sent = to.send(packet)
      if (packet.sent) onWrite(packet)
      return packet.sent
    } catch (error) {
      packet.sent = false
      fail(packet, unencodable(error))
      return true
    }
  }

  return {
    size: () => queue.size,
    push(packet) {
      if (backlog && backlog >= maxBacklog && !packet.volatile) return fail(packet, full(backlog))
      if ((link && !queue.size && write(packet, link)) || packet.volatile) return
      if (queue.size >= max) return fail(packet, max ? full(max) : NOT_CONNECTED)
      queue.add(packet)
      changed()
    },
    write,
    use(next) {
      link = next
      if (!next) backlog = 0
      for (const packet of queue) {
        if (!next || link !== next || !write(packet, next)) break
        queue.delete(packet)
      }
      changed()
    },
    setBacklog(count) {
      // A burst changes it once for each action, and the state need only show where it ends.
      if (count !== backlog && reported === queue.size + backlog)
        void Promise.resolve().then(changed)
      backlog = link ? count : 0
    },
    putBack(packets) {
      for (const packet of packets) packet.sent = false
      const kept = packets.filter((packet) => max && !packet.transient)
      if (kept.length) queue = new Set([...kept, ...queue])
      for (const packet of packets) {
        if (!queue.has(packet)) fail(packet, NOT_CONNECTED)
      }
      changed()
    },
    remove(packet) {
      if (queue.delete(packet)) changed()
    },
    clear(test = () => true) {
      const cleared = [...queue].filter((packet) => test(packet) && queue.delete(packet))
      changed()
      for (const packet of cleared)
        fail(packet, { code: 'cleared', message: 'The queue was cleared' })
    },
  }
}
