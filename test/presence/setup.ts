import { createSocket, reliable } from 'rtk-reflex'
import { createPresence } from 'rtk-reflex/presence'
import { servePresence } from 'rtk-reflex/server'
import { WebSocket as Base } from 'ws'
import { rawClient, serve, until } from '../server/setup'
import { storeWith } from '../support/socketStore'

export const ROOM = 'lobby'

/** A server that takes `auth.name` for the user, and shows the room only the user's id. */
export async function servedRoom(options = {}, serverOptions = {}, port = 0) {
  const served = await serve(
    {
      authenticate: ({ auth }) => ({ id: auth?.['name'], secret: 'hunter2' }),
      canJoin: () => true,
      ...serverOptions,
    },
    port,
  )
  const describe = (client) => ({ id: client.user.id })
  return { ...served, online: servePresence(served.server, { describe, ...options }) }
}

/**
 * A store with presence, which connects as `name`. `lists` has each list of names that it has shown.
 * `extra(socket)` may make one more part for the store, and the other options are the socket's.
 */
export function visitor(url, name, given?) {
  const { throttle = 5, extra, ...options } = given ?? {}
  const socket = createSocket({
    url,
    transport: reliable(),
    prepare: () => ({ auth: { name } }),
    reconnect: { minDelay: 5, maxDelay: 20 },
    ...options,
  })
  const presence = createPresence({ socket, throttle })
  const parts = [presence, ...(extra ? [extra(socket)] : [])]
  const app = storeWith(socket, () => ({
    reducer: Object.fromEntries(parts.map((part) => [part.reducerPath, part.reducer])),
    middleware: parts.map((part) => part.middleware),
  }))
  const select = (selector, name = ROOM) => presence.selectors[selector](app.store.getState(), name)
  const room = (name = ROOM) => select('selectRoom', name)
  const names = (name = ROOM) =>
    room(name)
      .members.map(({ user }) => user?.id)
      .sort()
      .join()
  const lists: string[] = []
  app.store.subscribe(() => lists.at(-1) === names() || lists.push(names()))
  app.dispatch(socket.connect())
  return {
    ...app,
    presence,
    select,
    room,
    names,
    lists,
    dataOf: (id) => room().members.find(({ user }) => user.id === id)?.data,
    enter: (data?, name = ROOM) => app.dispatch(presence.enter(name, data)),
    update: (changes, name = ROOM) => app.dispatch(presence.update(name, changes)),
    leave: (name = ROOM) => app.dispatch(presence.leave(name)),
    refusals: () => app.payloads(presence.actions.refused),
  }
}

/** Waits until each of them shows exactly these names, live. */
export const allSee = (clients, names: string) =>
  until(() => clients.every((each) => each.names() === names && each.room().status === 'live'))

/** One visitor for each name, all in the room and seeing each other. `lists` starts from there. */
export async function gather(urls: Record<string, string>, options = {}) {
  const clients = Object.entries(urls).map(([name, url]) => visitor(url, name, options))
  for (const client of clients) client.enter()
  await allSee(clients, Object.keys(urls).sort().join())
  for (const { lists } of clients) lists.splice(0, lists.length - 1)
  return clients
}

/** Options for a visitor, which keep the frames that cross its links. */
export function wiretap() {
  const frames = { up: [], down: [] }
  class WebSocket extends Base {
    constructor(...args) {
      super(...args)
      this.on('message', (data) => frames.down.push(...JSON.parse(String(data))))
    }
    send(data) {
      frames.up.push(...JSON.parse(data))
      super.send(data)
    }
  }
  return {
    ...frames,
    options: { transport: reliable({ WebSocket }) },
    presence: (way, kind) => frames[way].filter(([is, , data]) => is === 'ext' && data[0] === kind),
  }
}

/** A client on bare ws that has joined the room, and may send `ext` frames. */
export async function rawSession(url, name) {
  const client = await (await rawClient(url)).hello({ auth: { name }, revision: 2 })
  return client.start(['join', ROOM])
}

/** A member that speaks the protocol itself, once it has its list. Its key is its name. */
export async function rawMember(url, name, data, turn = 1) {
  const client = await rawSession(url, name)
  const say = (...message) => client.send(['ext', 'presence', message])
  const news = (kind) => client.all('ext').flatMap(([, , each]) => (each[0] === kind ? [each] : []))
  say('hello', name, turn)
  say('set', ROOM, 1, data, false)
  await until(() => news('list').length)
  return { ...client, say, news }
}
