import { createAuth } from 'rtk-reflex/auth'
import type { World } from '../world'
import type { Cluster } from '../world/nodes'
import { DIRECT, EVERYONE } from './news'
import { type Plan, privateRoom, ROOMS, USERS } from './plan'
import { type Ledgers, padding } from './server'

/** One user's app, which does what the scenario says and writes what it sees in the ledgers. */
export function createApp(world: World, plan: Plan, ledgers: Ledgers, cluster: Cluster, name) {
  const { random, check, count, log } = world
  const { work, news } = ledgers
  const wanted = new Set<string>()
  const requests = new Set<{ abort(): void }>()
  /** The users who are logging in. The server knows before the app does. */
  const arriving: string[] = []
  let user = plan.logsInByMessage ? undefined : random.pick(USERS)
  let rooms: string[] = []
  let auth

  /** The rooms that it has left at some time. */
  const leaving = new Set<string>()
  const client = world.client(cluster, name, {
    options: { send: 'work', prepare: () => (plan.logsInByMessage ? {} : { auth: { id: user } }) },
    parts: (socket) => [(auth = createAuth({ socket, storage: null }))],
    onAction,
  })
  const { socket, store } = client
  const { dispatch } = store
  const app = {
    ...client,
    wanted,
    user: () => user,
    /** Its client id, while the server is known to take that for this user's. */
    address: undefined as string | undefined,
    /** Whether it was refused a room in a way that only a new connection cures. */
    needsReconnect: false,
    isLoggingIn: () => arriving.length > 0,
  }

  function expectNothing() {
    for (const stream of [DIRECT, EVERYONE, ...wanted]) news.leave(name, stream)
    app.address = undefined
  }

  function onAction({ type, payload }) {
    const event = type.replace('socket/', '')
    if (event === 'news') news.heard(name, payload.id, [user, ...arriving])
    else if (event !== 'updated' && event !== 'work' && !event.includes('request/')) {
      log(event, JSON.stringify(payload))
    }
    if (event === 'sendFailed' && payload.action?.type === 'work') {
      work.tell(work.works[payload.action.payload.id], payload.code)
    } else if (event === 'request/fulfilled') {
      const mayRead = [undefined, user, ...arriving].includes(payload.payload.user)
      check(mayRead, 'a reply reached the wrong user', payload.payload.id)
    } else if (event === 'reset') {
      count(`reset ${payload.code}`)
      // A room that was left keeps its cursor until the server confirms, and a cut can lose that answer.
      const wereLeft = !payload.direct && payload.rooms.every((room) => leaving.has(room))
      check(!plan.isGentle || wereLeft, 'reset without cause', payload)
      news.reset(name, payload)
    } else if (event === 'joinRefused') {
      app.needsReconnect ||= payload.code !== 'unavailable'
    } else if (event === 'auth/logout') {
      count('user left')
      expectNothing()
      wanted.clear()
    } else if (event === 'opened') {
      app.address = client.connection().clientId
      for (const stream of [DIRECT, EVERYONE]) news.enter(name, stream)
    }
    if (plan.logsInByMessage) user = store.getState().auth.user?.id
    const before = rooms
    ;({ rooms } = client.connection())
    for (const room of rooms) if (wanted.has(room) && !before.includes(room)) news.enter(name, room)
  }

  const size = () => random.pick([0, 0, 0, 0, 0, 100, 3000, random.pick([10_000, 60_000])])
  function createWork(isRequest: boolean, length = size()) {
    const users = user && [user, ...arriving]
    const item = work.add({ client: name, isRequest, users })
    const room = random.pick([undefined, ...ROOMS])
    const payload = { id: item.id, room, size: size(), padding: padding(length) }
    log(isRequest ? 'requests' : 'sends', String(item.id))
    return { item, action: { type: 'work', payload } }
  }

  const steps = {
    send: (length?: number) => void dispatch(createWork(false, length).action),
    async request(length?: number) {
      const { item, action } = createWork(true, length)
      const request = dispatch(socket.request(action, { timeout: Infinity }))
      requests.add(request)
      const { error, payload: reply } = await request
      requests.delete(request)
      log(`request ${item.id}`, error?.code ?? 'done')
      work.tell(item, error?.code ?? 'done')
      check(error || reply.payload.id === item.id, 'the reply of another request', item.id)
    },
    burst() {
      const [step, length] = [random.pick([steps.send, steps.request]), size()]
      for (let n = random.between(5, length > 10_000 ? 12 : 40); n > 0; n--) void step(length)
    },
    abort: () => random.pick([...requests])?.abort(),
    join() {
      const room = random.pick(user ? [...ROOMS, privateRoom(user)] : ROOMS)
      wanted.add(room)
      dispatch(socket.join(room))
    },
    leave() {
      // Only a room that it is known to be in, or a late answer to its join would start a stay.
      const room = random.pick(rooms)
      if (!wanted.delete(room)) return
      news.leave(name, room)
      leaving.add(room)
      dispatch(socket.leave(room))
    },
    async logIn() {
      if (!plan.logsInByMessage) return
      const next = random.pick(USERS)
      arriving.push(next)
      await dispatch(auth.login(next))
      arriving.splice(arriving.indexOf(next), 1)
    },
    logOut() {
      if (plan.logsInByMessage && (user || arriving.length > 0)) dispatch(auth.logout())
    },
    reconnect: () => void dispatch(socket.reconnect()),
  }
  return Object.assign(app, { steps })
}
