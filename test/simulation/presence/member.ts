import { createPresence } from 'rtk-reflex/presence'
import type { World } from '../world'
import type { Cluster } from '../world/nodes'

export const ROOMS = ['a', 'b']
export const GRACE = 10_000

/** The time from one `enter` to its `leave`. */
export interface Stay {
  readonly id: number
  readonly user: string
  /** The last value that was set. */
  value: number
  /** When the app left, or its page went. */
  endedAt?: number
  /** Since when its room has not been live. */
  awaySince?: number
  /** It has been away for nearly `grace`, or longer. */
  wasLongAway?: boolean
}

/** How long the others may list a member that has gone: its grace, and then the death of its node. */
const GHOST = GRACE + 30_000

/** An app in some rooms. With `isGentle`, it checks the promises about each list that it shows. */
export function createMember(world: World, cluster: Cluster, name, all: Stay[], isGentle: boolean) {
  const { clock, random, check, count, log } = world
  const user = random.pick(['ann', 'bob'])
  const stays = new Map<string, Stay>()
  /** For each room, the value of each stay in its last list. */
  const lists = new Map<string, Map<Stay, number>>()
  let presence

  const client = world.client(cluster, name, {
    options: { prepare: () => ({ auth: { id: user } }) },
    parts: (socket) => [(presence = createPresence({ socket }))],
    onAction: () => stays.forEach(look),
  })
  const { dispatch, getState } = client.store
  const roomOf = (room: string) => presence.selectors.selectRoom(getState(), room)
  const mayBeGone = ({ endedAt, wasLongAway, awaySince = clock.now }: Stay) =>
    endedAt !== undefined || wasLongAway || clock.now - awaySince > GRACE - 2000

  function look(own: Stay, room: string) {
    const { status, members } = roomOf(room)
    own.wasLongAway = mayBeGone(own)
    own.awaySince = status === 'live' ? undefined : (own.awaySince ?? clock.now)
    const list = new Map<Stay, number>(members.map(({ data }) => [all[data.stay], data.value]))
    const before = lists.get(room) ?? new Map()
    lists.set(room, list)
    count('lists checked')
    for (const { user, data } of members) {
      check(user.id === all[data.stay].user, 'a member has the wrong user', { name, user, data })
    }
    if (!isGentle) return
    check(list.size === members.length, 'a member is listed twice', { name, members })
    for (const [stay, value] of before) {
      check(list.has(stay) || mayBeGone(stay), 'a member flickered', { name, stay })
      // A node that dies may have shown a value that it had not stored. Its owner brings it again.
      const isAway = stay.awaySince !== undefined
      check(!(list.get(stay) < value) || isAway, 'a value went back', { name, stay })
    }
    checkGhosts(room)
  }

  function checkGhosts(room: string) {
    const { status, members } = roomOf(room)
    if (!isGentle || status !== 'live') return
    for (const stay of members.map(({ data }) => all[data.stay])) {
      check(!(clock.now - stay.endedAt > GHOST), 'a ghost is listed', { name, stay })
    }
  }

  const steps = {
    enter(room = random.pick(ROOMS)) {
      if (stays.has(room)) return
      const stay = { id: all.length, user, value: 0 }
      all.push(stay)
      log(`enters ${room}`, String(stay.id))
      stays.set(room, stay)
      dispatch(presence.enter(room, { stay: stay.id, value: 0 }))
    },
    update(room = random.pick([...stays.keys()])) {
      if (room) dispatch(presence.update(room, { value: ++stays.get(room).value }))
    },
    leave(room = random.pick([...stays.keys()])) {
      if (!room) return
      log(`leaves ${room}`)
      stays.get(room).endedAt = clock.now
      stays.delete(room)
      lists.delete(room)
      dispatch(presence.leave(room))
    },
    reconnect: () => void dispatch(client.socket.reconnect()),
  }
  client.run(() => {
    dispatch(client.socket.connect())
    steps.enter(ROOMS[0])
  })

  return {
    ...client,
    steps,
    stays,
    roomOf,
    checkGhosts,
    kill() {
      log(`kills ${name}`)
      client.kill()
      for (const stay of stays.values()) stay.endedAt = clock.now
    },
  }
}

export type Member = ReturnType<typeof createMember>
