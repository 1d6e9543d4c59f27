import { nanoid, type UnknownAction } from '@reduxjs/toolkit'
import { followKeys } from '../reactions/followKeys'
import { hold, type Holds, release } from '../socket/connecting/holds'
import type { Context } from './context'
import { createEntry, type Entry } from './entry'

type Listener = (action?: UnknownAction) => void

export interface Entries {
  /** By cache key. */
  readonly all: ReadonlyMap<string, Entry>
  /** Brings them in line with the cache and the rules. */
  follow: () => void
  /**
   * Gives an action to the entries of its room, and to those that have none. With `''`, for the
   * server's actions outside rooms, that is all of them. Without `action`, one was lost.
   */
  deliver: (type: string, room?: string, action?: UnknownAction) => void
}

const topic = (type: string, room?: string): string =>
  room === undefined ? type : `${type}\n${room}`

/** Each cache entry of a live endpoint is one run of a `forEach` reaction, which holds its rooms. */
export function createEntries(context: Context, onBehind: () => void): Entries {
  const { store, socket, id, reducerPath, rules, cache, report } = context
  const all = new Map<string, Entry>()
  const listeners: Holds<string> = new Map()

  const follow = followKeys(store, {
    name: reducerPath,
    onError: report,
    forEach: () =>
      Object.entries(cache()?.queries ?? {}).filter(
        ([, entry]) => rules.get(entry!.endpointName)?.length,
      ),
    // A new rule starts it afresh. So does a new room, which a custom cache key allows.
    key: ([key, entry]) =>
      JSON.stringify([
        key,
        rules
          .get(entry!.endpointName)!
          .map(({ serial, room }) => [serial, room?.(entry!.originalArgs)]),
      ]),
    effect([key, cached], run) {
      const own = rules.get(cached!.endpointName)!
      const rooms: string[] = []
      const { keepUnusedDataFor = cache()!.config.keepUnusedDataFor } = own[0]!.definition
      const entry = createEntry(context, key, rooms, keepUnusedDataFor, onBehind)
      const meta = { holder: nanoid() }
      all.set(key, entry)
      run.onCleanup(() => {
        entry.stop()
        all.delete(key)
      })

      for (const rule of own) {
        const room = rule.room?.(cached!.originalArgs)
        const listener: Listener = (action) => entry.hear(rule, action)
        for (const { type } of [rule.actionCreator].flat()) {
          for (const name of [topic(type, room), topic(type, room && '')]) {
            hold(listeners, name, listener)
            run.onCleanup(() => release(listeners, name, listener))
          }
        }
        if (room === undefined) continue
        rooms.push(room)
        store.dispatch({ ...socket.join(room, { id }), meta })
        // A microtask later, so that a run which replaces this one takes the room over.
        run.onCleanup(() =>
          Promise.resolve().then(() => store.dispatch({ ...socket.leave(room, { id }), meta })),
        )
      }
    },
  })

  return {
    all,
    follow,
    deliver(type, room, action) {
      for (const name of room === undefined ? [type] : [type, topic(type, room)]) {
        listeners.get(name)?.forEach((listener) => (listener as Listener)(action))
      }
    },
  }
}
