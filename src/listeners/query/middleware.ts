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
    let queries: CacheState['queries'] | undefined
    let seen: ConnectionState | undefined
    let joined = new Set<string>()
    /** For as long as this stays the same, no update is lost without a word. */
    let stream: string | undefined
    /** Rooms that the state lists until the server has let the client out, as it asked. */
    const leaving = new Set<string>()

    function cutOff(isAffected: (rooms: string[]) => unknown, isRefusal?: boolean): void {
      for (const entry of all.values()) if (isAffected(entry.rooms)) entry.cutOff(isRefusal)
    }

    const loseRoom = (room: string, isRefusal: boolean): void =>
      cutOff((own) => own.includes(room), isRefusal)

    function review(): void {
      const statuses: LiveQueriesState = {}
      for (const [key, entry] of all) {
        const live = entry.review(seen!.status, joined)
        if (live !== 'idle') statuses[key] = { live }
      }
      if (JSON.stringify(statuses) !== JSON.stringify(truth())) emit(updated(statuses))
    }

    function seeConnection(now: ConnectionState, isReliable?: boolean): void {
      // Only a reliable session outlasts a drop. Another, as after a logout, replays nothing.
      const current = (isReliable ? now.clientId : now.status) ?? stream
      if (current !== stream) cutOff(() => true)
      stream = current
      joined = new Set(now.rooms)
      if (now.status !== seen?.status) leaving.clear()
      else
        for (const room of seen.rooms) if (!joined.has(room)) loseRoom(room, !leaving.delete(room))
      seen = now
    }

    function look(isForced?: boolean): void {
      const running = findSocket(shared, socket.reducerPath)
      // It may be loaded later.
      if (!running) return
      const now = running.stateOf(id)
      const before = queries
      queries = cache()?.queries
      // A patch, such as an update, adds no entry and removes none, so the others are not visited.
      const hasChanged = isForced || (before !== queries && !cause.endsWith('/queryResultPatched'))
      if (!hasChanged && now === seen) return
      seeConnection(now, running.definition.transport.reliable)
      // The message that opens a connection or confirms a room may end in a `reset`.
      if (!hasChanged && now.status === 'open') return void Promise.resolve().then(review)
      // Rehydration or a root reducer has put data of unknown age there.
      if (!cause.startsWith(prefix)) {
        for (const [key, entry] of all)
          if (before?.[key]?.data !== queries?.[key]?.data) entry.cutOff()
      }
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
        if (joined.has(room) && !holds?.has(room)) leaving.add(room)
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
