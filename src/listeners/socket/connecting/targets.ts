import { isRecord } from '../../../protocol/actions'
import { DEFAULT_ID } from '../../../slices/socketActions'
import type { Needs } from '../context'
import { hold, type Holds, release } from './holds'
import type { SocketUrls } from '../options'

/** A connection that should exist. Each attempt has a `serial` of its own. */
export interface Wanted {
  id: string
  url: string
  serial: number
}

export interface Targets {
  connect: (id: string | undefined, url: string | undefined, holder: unknown) => void
  disconnect: (id: string | undefined, holder: unknown) => void
  /** Replaces a connection's attempt with a new one. */
  restart: (id: string) => void
  /** The same Map for as long as nothing in it changes. */
  select: (state: unknown) => Map<string, Wanted>
}

/**
 * Works out which connections should exist, from the commands so far and the `url` option. The
 * commands are not kept in the store, so a rehydrated or replayed state can open nothing.
 */
export function createTargets({
  options: { url: option },
  report,
}: Needs<'options' | 'report'>): Targets {
  /** By id. Under `undefined` are those who want every connection that `url` gives. */
  const holds: Holds<string | undefined> = new Map()
  const except = new Set<string>()
  const givenUrls = new Map<string, string>()
  const restarts = new Set<string>()
  let wanted = new Map<string, Wanted>()
  let urls: SocketUrls
  let stale = false
  let serial = 0

  function urlFor(id: string): SocketUrls {
    if (!isRecord(urls)) return urls
    return Object.hasOwn(urls, id) && urls[id]
  }

  function recompute(): void {
    const everyId = isRecord(urls) ? Object.keys(urls) : [DEFAULT_ID]
    const ids = holds.has(undefined) ? everyId.filter((id) => !except.has(id)) : []
    const next = new Map<string, Wanted>()
    for (const id of new Set([...ids, ...holds.keys()])) {
      if (id === undefined) continue
      const found = givenUrls.get(id) ?? urlFor(id)
      // With no selector to wait for, a missing URL is the transport's to use or refuse.
      if (!found && typeof option === 'function') continue
      const url = (found || '') as string
      const current = wanted.get(id)
      next.set(
        id,
        current?.url === url && !restarts.has(id) ? current : { id, url, serial: ++serial },
      )
    }
    restarts.clear()
    wanted = next
  }

  return {
    connect(id, url, holder) {
      stale = true
      if (url !== undefined) givenUrls.set((id ??= DEFAULT_ID), url)
      if (id === undefined) except.clear()
      hold(holds, id, holder)
    },
    disconnect(id, holder) {
      stale = true
      if (holder !== undefined) return release(holds, id, holder)
      if (id === undefined) return holds.clear()
      holds.delete(id)
      if (holds.has(undefined)) except.add(id)
    },
    restart(id) {
      stale = true
      restarts.add(id)
    },
    select(state) {
      const previous = urls
      try {
        if (holds.size) urls = typeof option === 'function' ? option(state) : option
      } catch (error) {
        report(error)
      }
      if (stale || urls !== previous) recompute()
      stale = false
      return wanted
    },
  }
}
