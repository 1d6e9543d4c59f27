import { type MiddlewareAPI, nanoid } from '@reduxjs/toolkit'
import type { Failure } from '../../protocol/failure'
import { isTooLarge } from '../../protocol/limits'
import {
  DATA_TOO_LARGE,
  MAX_DATA,
  PRESENCE,
  type PresenceNews,
  type PresenceRequest,
} from '../../protocol/presence'
import type { PresenceSlice, PresenceStatus, RoomPresence } from '../../slices/presence'
import type { Mirror } from '../mirror'
import { extend } from '../socket/extend'
import type { Place } from '../socket/extension'
import type { Timer } from '../socket/timer'
import { applyChanges, type Data, type Room, viewOf } from './room'

type Problem = RoomPresence['error']

export type Command = (room: string, data: Data | undefined, holder: unknown) => void

/** One store's rooms, and its half of the conversation with the server. */
export function createStorePresence(
  store: MiddlewareAPI,
  place: Place,
  { actions, changed }: PresenceSlice,
  { emit, truth }: Mirror<Record<string, RoomPresence>>,
  throttle: number,
): Record<'enter' | 'update' | 'leave', Command> {
  const rooms = new Map<string, Room>()
  /** The rooms whose state in the store is behind. */
  const touched = new Set<string>()
  /** The rooms that the server has yet to be told to take this client out of. */
  const leaving = new Set<string>()
  // React Native has no `crypto`, and a page without HTTPS no `randomUUID`.
  const key = globalThis.crypto?.randomUUID?.() ?? nanoid()
  let turn = 0
  let serial = 0
  let ownSlot = ''
  /** Why no room can work, until the next link. */
  let problem: Problem = null
  let timer: Timer

  const port = extend(store, place, {
    ready(link) {
      if (!link) return
      if (problem) resetAll(null)
      send(['hello', key, ++turn])
      flush()
    },
    message: (news) => hear(news as PresenceNews),
    batchEnded: show,
    closing: (isWanted) => isWanted || leaveAll(),
    ended() {
      timer = void clearTimeout(timer)
      rooms.forEach((room, name) => {
        room.sent = undefined
        if (room.status === 'live') room.status = 'stale'
        touched.add(name)
      })
      show()
    },
    unavailable: resetAll,
    failed: resetAll,
    userGone() {
      // Mounted components stay for the next user, without what the last one had set.
      rooms.forEach((room, name) => {
        release(name, undefined)
        room.data = {}
        for (const data of room.holders.values()) room.data = { ...data, ...room.data }
      })
      leaveAll()
    },
    roomRefused(name, failure = { code: 'removed', message: 'The server removed it' }) {
      if (!rooms.has(name)) return
      reset(name, failure)
      // An earlier link's member may be waiting out its grace. The server may yet let this one in.
      withdraw(name)
      flush()
      show()
    },
  })

  const send = (request: PresenceRequest): unknown =>
    port.link?.send(PRESENCE, JSON.stringify(request))

  function show(): void {
    if (!touched.size) return
    const before = truth()
    const views = [...rooms].map(([name, room]) => [
      name,
      touched.has(name) ? viewOf(room, ownSlot) : before[name],
    ])
    touched.clear()
    emit(changed(Object.fromEntries(views) as typeof before))
  }

  /** Sends what the server lacks. An update waits for `throttle`, and for a line that is clear. */
  function flush(): void {
    if (!port.link || problem) return
    const mayUpdate = !timer && !port.link.isBackedUp()
    for (const name of leaving) send(['leave', name])
    leaving.clear()
    rooms.forEach((room, name) => {
      const json = JSON.stringify(room.data)
      if (json === room.sent) return
      timer ??= setTimeout(() => {
        timer = undefined
        flush()
      }, throttle)
      if (room.sent && !mayUpdate) return
      room.sent = json
      // A server's `maxPayload` may be below 4 kB.
      if (send(['set', name, ++serial, room.data, room.status === 'stale']) === false)
        hear(['refused', name, DATA_TOO_LARGE, serial])
    })
  }

  function reset(name: string, error: Problem): void {
    const status: PresenceStatus = error ? 'failed' : 'loading'
    Object.assign(rooms.get(name)!, { status, error, members: new Map(), count: 0 })
    touched.add(name)
  }

  function resetAll(error: Problem): void {
    problem = error
    for (const name of rooms.keys()) reset(name, error)
    show()
  }

  function withdraw(name: string): void {
    rooms.get(name)!.sent = undefined
    if (!send(['leave', name]) && turn) leaving.add(name)
  }

  function leaveAll(): void {
    for (const name of rooms.keys()) withdraw(name)
    resetAll(problem)
  }

  function release(name: string, holder: unknown): void {
    const holders = rooms.get(name)?.holders
    if (!holders?.delete(holder) || holders.size) return
    withdraw(name)
    rooms.delete(name)
    touched.add(name)
    port.release(name)
  }

  function hear(news: PresenceNews): void {
    const name = news[1]
    if (news[0] === 'you') return void (ownSlot = name)
    const room = rooms.get(name)
    if (!room?.sent) return
    touched.add(name)
    if (news[0] === 'refused') return takeBack(room, news)
    // Changes without a list are left over from before the room was last entered.
    if (news[0] === 'changes' && room.status !== 'live') return
    if (room.status === 'failed') room.error = null
    room.status = 'live'
    room.count = news[2]
    applyChanges(room, news[3], news[0] === 'list')
  }

  /** Goes back to the last good data, with the fields that have been set since the refused message. */
  function takeBack(room: Room, news: Extract<PresenceNews, { 0: 'refused' }>): void {
    const [, name, failure, refused, kept = refused && room.members.get(ownSlot)?.data] = news
    if (refused! <= room.settled) return
    if (kept) {
      const later = Object.entries(room.data).filter(
        ([field]) => room.serials.get(field)! > refused!,
      )
      room.data = { ...kept, ...Object.fromEntries(later) }
      room.settled = serial
      flush()
    } else reset(name, failure)
    refuse(name, failure)
  }

  function refuse(name: string, failure: Failure): void {
    rooms.get(name)!.error = failure
    touched.add(name)
    show()
    store.dispatch(actions.refused({ room: name, ...failure }))
  }

  function update(name: string, changes: Data = {}): void {
    const room = rooms.get(name)
    if (!room) return
    const data = { ...room.data, ...changes }
    if (isTooLarge(JSON.stringify(data), MAX_DATA)) return refuse(name, DATA_TOO_LARGE)
    for (const field in changes) room.serials.set(field, serial + 1)
    room.data = data
    if (room.status !== 'failed') room.error = null
    touched.add(name)
    flush()
    show()
  }

  return {
    enter(name, data, holder) {
      // What is not JSON throws here, before the room is held.
      JSON.stringify(data)
      if (!rooms.has(name)) {
        rooms.set(name, {
          holders: new Map(),
          serials: new Map(),
          data: {},
          settled: serial,
        } as Room)
        reset(name, problem)
      }
      const room = rooms.get(name)!
      room.holders.set(holder, data)
      // A component that mounts later adds its fields, and does not undo what has been set.
      update(name, holder ? { ...data, ...room.data } : data)
      if (rooms.has(name)) port.hold(name)
      flush()
    },
    update,
    leave(name, _, holder) {
      release(name, holder)
      show()
    },
  }
}
