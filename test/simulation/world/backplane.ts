import { memoryBackplane } from '../../../src/server/backplanes/memory'
import type { Backplane, BackplaneNode } from '../../../src/server/backplanes/types'
import type { Clock, Process } from './clock'
import type { Random } from './random'

/** How long after its death a node still counts as alive, as on Redis. */
const MISSED_BEATS = 5000

/** A memory backplane in a process of its own, which nodes reach over a network that can fail. */
export function createSharedBackplane(clock: Clock, random: Random) {
  const process: Process = { name: 'backplane', isDead: false }
  const store = memoryBackplane()
  const retention = { ttl: 60_000, maxAge: 60_000, maxCount: 1, maxBytes: 1 }
  // It keeps the data when all the nodes have gone.
  const keeper = store.open({ retention, onMessages() {}, onNotice() {}, onError() {} })
  /** A shared store remembers a key for longer than its message, which the one in memory need not. */
  const published = new Map<string, unknown>()
  const closers = new Map<Process, () => unknown>()
  const processes = new Map<string, Process>()
  const deaths = new Map<Process, number>()
  const outages: [from: number, to: number][] = []
  /** Every stream that there has been. */
  const streams = new Set<string>()
  /** For each node: tells it where the streams that it subscribes to stand. */
  const reminders: (() => void)[] = []
  let isDeaf = false

  /** Runs tasks in order, each a few ms late. */
  function lineTo(owner: Process) {
    let last = 0
    return (task: () => void) => {
      last = Math.max(last, clock.now + random.between(0, 4))
      clock.after(last - clock.now, task, owner)
    }
  }

  const open: Backplane['open'] = (options) => {
    const owner = clock.current
    const [out, back, feed] = [lineTo(process), lineTo(owner), lineTo(owner)]
    const node = store.open({
      ...options,
      // The node's memory is no limit to a store elsewhere.
      memory: undefined,
      onMessages: (...args) => feed(() => options.onMessages(...args)),
      onNotice: (...args) => isDeaf || feed(() => options.onNotice(...args)),
    })
    closers.set(owner, node.close)
    const { id, available: _, stats: __, ...calls } = node
    const subscribed = new Set<string>()
    calls.subscribe = (stream) => {
      for (const each of [streams, subscribed]) each.add(stream)
      return node.subscribe(stream)
    }
    calls.unsubscribe = (stream, discard) => {
      subscribed.delete(stream)
      node.unsubscribe(stream, discard)
    }
    reminders.push(() => {
      for (const stream of owner.isDead ? [] : subscribed) {
        const tell = (head) => feed(() => options.onMessages(stream, head, []))
        node.subscribe(stream).then(tell, () => {})
      }
    })
    calls.publish = (stream, message, key) => {
      if (key === undefined) return node.publish(stream, message)
      const name = `${stream} ${key}`
      if (!published.get(name)) published.set(name, node.publish(stream, message, key))
      return published.get(name) as never
    }
    processes.set(id, owner)
    calls.isAlive = async (other, within = Infinity) =>
      (await node.isAlive(other)) &&
      clock.now - (deaths.get(processes.get(other)) ?? clock.now) <= within
    const remote =
      (call) =>
      (...args) =>
        new Promise((resolve, reject) =>
          out(() => {
            if (owner.isDead) return
            Promise.resolve(call(...args)).then(
              (result) => back(() => resolve(result)),
              (error) => back(() => reject(error)),
            )
          }),
        )
    const close = remote(node.close)
    return {
      ...Object.fromEntries(Object.entries(calls).map(([name, call]) => [name, remote(call)])),
      id,
      close: () => (process.held ? Promise.resolve() : close()),
      get available() {
        return !process.held
      },
    } as BackplaneNode
  }

  return {
    process,
    backplane: { open },
    /** What it holds. */
    stats: keeper.stats,
    close: keeper.close,
    /** Makes it unreachable for a time. It keeps its data. */
    interrupt(ms: number) {
      if (!process.held) outages.push([clock.now, clock.now + ms])
      clock.freeze(process, ms)
    },
    /** Loses all that it holds, as a flushed Redis does. */
    wipe() {
      const wipe = () => {
        for (const stream of streams) keeper.unsubscribe(stream, true)
        published.clear()
        for (const remind of reminders) remind()
      }
      clock.after(0, wipe, process)
    },
    /** Drops every notice for a time, as when the nodes' subscriptions are cut. */
    loseNotices(ms: number) {
      if (isDeaf) return
      isDeaf = true
      const recover = () => {
        isDeaf = false
        for (const remind of reminders) remind()
      }
      clock.after(ms, recover, process)
    },
    wasDownBetween: (from: number, to: number) => outages.some(([a, b]) => a <= to && from <= b),
    /** Notices, in a while, that a node's process has ended. */
    mourn(owner: Process) {
      deaths.set(owner, clock.now)
      clock.after(MISSED_BEATS, closers.get(owner), process)
    },
  }
}
