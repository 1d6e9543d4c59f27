import type { Middleware, UnknownAction } from '@reduxjs/toolkit'
import { isActionLike } from '../../protocol/actions'
import type { LiveQueriesState } from '../../slices/liveQueries'
import type { ConnectionState } from '../../slices/socketState'
import { createMirror } from '../mirror'
import { findSocket, socketsOf } from '../socket/storeSockets'
import type { CacheState, FetchMeta } from './cache'
import type { Definition } from './context'
import { createEntries } from './entries'

/** Tells one store's entries what happens to the cache and the connection, and reports on them. */
export const createMiddleware =
  (definition: Definition): Middleware =>
  (store) => {
    const { api, socket, id, reducerPath, slice, stores } = definition
    const { updated } = slice.actions
    const { reset, joinRefused, messageRejected, sendFailed } = socket.actions
    const prefix = `${api.reducerPath}/`
    const shared = socketsOf(store.getState)
    const report = (error: unknown): void => console.error(`Live queries "${reducerPath}":`, error)
    const cache = (): CacheState | undefined =>
      (store.getState() as Record<string, CacheState>)[api.reducerPath]
    const { emit, repair, truth } = createMirror(store, reducerPath, slice.reducer, updated, report)
    const { all, follow, deliver } = createEntries({ ...definition, store, cache, report }, review)

    /** The type of the innermost action under way, to which any change of the cache is due. */
    let cause = ''
    let seenCache: CacheState | undefined
    let seen: ConnectionState | undefined
    let session: string | undefined
    /** Rooms that the state lists until the server has let the client out, as it asked. */
    const leaving = new Set<string>()

    function cutOff(isAffected: (rooms: string[]) => unknown, isRefusal?: boolean): void {
      for (const entry of all.values()) if (isAffected(entry.rooms)) entry.cutOff(isRefusal)
    }

    const loseRoom = (room: string, isRefusal: boolean): void =>
      cutOff((own) => own.includes(room), isRefusal)

    function review(): void {
      const joined = new Set(seen?.rooms)
      const before = truth()
      const statuses: LiveQueriesState = {}
      let kept = 0
      for (const [key, entry] of all) {
        const live = entry.review(seen!.status, joined)
        if (live === before[key]?.live) kept++
        if (live !== 'idle') statuses[key] = { live }
      }
      if ([before, statuses].some((each) => Object.keys(each).length > kept))
        emit(updated(statuses))
    }

    function look(isForced?: boolean): void {
      const running = findSocket(shared, socket.reducerPath)
      // It may be loaded later.
      if (!running) return
      const [before, now] = [seen ?? running.stateOf(id), running.stateOf(id)]
      const [oldCache, newCache] = [seenCache, cache()]
      const { status, rooms, clientId } = (seen = now)
      seenCache = newCache
      let hasChanged = isForced

      if (clientId && clientId !== session) {
        // Another session, as after a logout, gets nothing that the last one missed.
        if (session) cutOff(() => true)
        session = clientId
        hasChanged = true
      }
      if (status !== before.status) {
        if (!running.definition.transport.reliable) cutOff(() => true)
        leaving.clear()
        hasChanged = true
      } else if (rooms !== before.rooms) {
        const joined = new Set(rooms)
        for (const room of before.rooms)
          if (!joined.has(room)) loseRoom(room, !leaving.delete(room))
        hasChanged = true
      }
      // A patch, such as an update, adds no entry and removes none, so the others are not visited.
      if (oldCache?.queries !== newCache?.queries && !cause.endsWith('/queryResultPatched')) {
        // Rehydration or a root reducer has put data of unknown age there.
        if (!cause.startsWith(prefix)) {
          for (const [key, entry] of all)
            if (oldCache?.queries[key]?.data !== newCache?.queries[key]?.data) entry.cutOff()
        }
        hasChanged = true
      }
      if (!hasChanged) return
      follow()
      review()
    }

    function hear(action: UnknownAction): void {
      const { type, meta } = action as { type: string; meta?: FetchMeta & Record<string, unknown> }
      if (type.startsWith(`${prefix}executeQuery/`)) {
        if (meta!.condition) return
        all.get(meta!.arg.queryCacheKey)?.fetched(meta!)
        return review()
      }
      if ((action.payload as { id?: unknown } | undefined)?.id === id) {
        if (reset.match(action)) {
          const { rooms, direct } = action.payload
          cutOff((own) => direct || !own.length || own.some((room) => rooms.includes(room)))
          return review()
        }
        if (joinRefused.match(action)) {
          loseRoom(action.payload.room, true)
          return review()
        }
        if (messageRejected.match(action)) return deliver(action.payload.type!, '')
        if (sendFailed.match(action)) return deliver(action.payload.action?.type as string, '')
      }
      if (socket.leave.match(action)) {
        const { room } = action.payload
        const holds = findSocket(shared, socket.reducerPath)?.connection(id).rooms.holds
        if (seen?.rooms.includes(room) && !holds?.has(room)) leaving.add(room)
      }
      // The app's own. The server does not send a relayed action back to its sender.
      const room = meta?.broadcast as string | true | undefined
      if (!meta?.from) deliver(type, room === true ? '' : room, action)
    }

    shared.types.add(new Set([updated.type]))
    shared.observers.add(({ action, room = '', rule, ...from }) => {
      if (from.socket !== socket.reducerPath || from.id !== id) return
      // One at a time, since what `coalesce` gathers may come from several rooms.
      for (const each of rule ? [action, rule.into([action.payload])] : [action])
        deliver(each.type, room, each)
    })
    stores.add(look)
    // For preloaded entries. A middleware cannot dispatch while it is set up.
    void Promise.resolve().then(() => look(true))

    return (next) => (action) => {
      // Looking first could emit newer statuses, which these would then overwrite.
      if (!isActionLike(action) || updated.match(action)) return next(action)
      const outer = cause
      // This may have been dispatched between an outer action's reducers and its `look`.
      look()
      cause = action.type
      try {
        return next(action)
      } finally {
        repair(action)
        look()
        hear(action)
        cause = outer
      }
    }
  }
