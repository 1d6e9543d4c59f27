import { type Failure, messageOf, NOT_CONNECTED } from '../../protocol/failure'
import type { Link, Packet } from '../../transports/types'

export interface Outbox {
  readonly queue: ReadonlySet<Packet>
  /** Sends the packet behind all earlier ones, now or when there is a link. */
  push: (packet: Packet) => void
  /** Sends the packet on this link, ahead of the queue. `false` if the link is going down. */
  write: (packet: Packet, link: Link) => boolean
  /** Flushes the queue to a link and goes on using it. Without one, goes back to queueing. */
  use: (link?: Link) => void
  putBack: (packets: Packet[]) => void
  remove: (packet: Packet) => void
  /** Fails every waiting packet, or those that pass the test. */
  clear: (test?: (packet: Packet) => boolean) => void
}

export const unencodable = (error: unknown): Failure => ({
  code: 'unencodable',
  message: messageOf(error),
})

/** The bounded queue of messages that wait for the connection. */
export function createOutbox(
  max: number,
  fail: (packet: Packet, failure: Failure) => void,
  onSize: (size: number) => void,
): Outbox {
  let queue = new Set<Packet>()
  let link: Link | undefined
  let reported = 0

  const noRoom: Failure = max
    ? { code: 'queue-full', message: `The queue already holds ${max} messages` }
    : NOT_CONNECTED

  function changed(): void {
    if (reported !== queue.size) onSize((reported = queue.size))
  }

  function write(packet: Packet, to: Link): boolean {
    try {
      // Set first: a link may report the packet's fate before it returns.
      packet.sent = true
      return (packet.sent = to.send(packet))
    } catch (error) {
      packet.sent = false
      fail(packet, unencodable(error))
      return true
    }
  }

  return {
    get queue() {
      return queue
    },
    push(packet) {
      if (link && !queue.size && write(packet, link)) return
      if (queue.size >= max) return fail(packet, noRoom)
      queue.add(packet)
      changed()
    },
    write,
    use(next) {
      link = next
      for (const packet of queue) {
        if (!next || link !== next || !write(packet, next)) break
        queue.delete(packet)
      }
      changed()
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
