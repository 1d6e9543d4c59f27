import { DIRECT } from '../../protocol/frames'
import { randomId } from '../ids'
import { MemoryStore, type Stream } from './memoryStore'
import type { Backplane, BackplaneNode, Cursor, NodeOptions } from './types'

const headOf = ({ epoch, offset }: Stream): Cursor => ({ epoch, offset })

/**
 * The default backplane, whose data lasts until its last node closes. It holds at most `maxIdleBytes`
 * for clients that are away, and past that forgets those who have been away longest.
 */
export function memoryBackplane(maxIdleBytes = 256 * 2 ** 20): Backplane {
  const store = new MemoryStore(maxIdleBytes)
  const living = new Set<string>()
  return { open: (options) => openNode(store, living, options) }
}

function openNode(store: MemoryStore, living: Set<string>, node: NodeOptions): BackplaneNode {
  const { streams } = store
  const id = randomId(9)
  living.add(id)
  if (node.memory) store.limit(node.memory)
  const closed = (): Promise<never> => Promise.reject(new Error('The backplane is closed'))

  return {
    id,
    available: true,

    subscribe: (name) =>
      living.has(id) ? Promise.resolve(headOf(store.subscribe(name, node))) : closed(),

    unsubscribe(name, discard) {
      const stream = streams.get(name)
      if (!stream) return
      store.unsubscribe(stream, node)
      if (discard) store.remove(stream)
    },

    publish(name, message, key) {
      if (!living.has(id)) return closed()
      const stream = streams.get(name)
      if (!stream) return undefined
      if (key === undefined || !stream.history?.has(key)) {
        const after = headOf(stream)
        store.append(stream, message, key)
        for (const each of stream.subscribers) each.onMessages(name, after, [message])
      }
      return headOf(stream)
    },

    read(name, after, maxBytes) {
      if (!living.has(id)) return closed()
      const stream = streams.get(name) ?? store.subscribe(name, node)
      const { history, epoch, offset } = stream
      const missed = offset - after.offset
      const isKept = epoch === after.epoch && missed >= 0 && missed <= (history?.count ?? 0)
      const messages = isKept ? (history?.tail(missed, maxBytes) ?? []) : undefined
      return Promise.resolve({ head: headOf(stream), messages })
    },

    notify(name, notice) {
      for (const each of streams.get(name)?.subscribers ?? []) each.onNotice(name, notice)
    },

    getRecord: (name) => Promise.resolve(new Map(streams.get(name)?.record)),

    updateRecord(name, expected, changes) {
      if (!living.has(id)) return closed()
      const stream = streams.get(name)
      if (!stream) return Promise.resolve(false)
      for (const [field, value] of expected) {
        if ((stream.record?.get(field) ?? null) !== value) return Promise.resolve(false)
      }
      store.change(stream, changes)
      return Promise.resolve(true)
    },

    isAlive: (nodeId) => Promise.resolve(living.has(nodeId)),

    stats() {
      const stats = { sessions: 0, streams: streams.size, historyBytes: 0 }
      for (const { name, record, history } of streams.values()) {
        if (record?.size && name[0] === DIRECT) stats.sessions++
        stats.historyBytes += history?.bytes ?? 0
      }
      return stats
    },

    close() {
      living.delete(id)
      if (living.size === 0) store.clear()
      for (const stream of streams.values()) store.unsubscribe(stream, node)
      return Promise.resolve()
    },
  }
}
