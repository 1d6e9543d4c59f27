import { createSocket, reliable } from 'rtk-reflex'
import { createPresence } from 'rtk-reflex/presence'
import { servePresence } from 'rtk-reflex/server'
import { serve, until } from '../server/setup'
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

/** A store with presence, which connects as `name`. `lists` has each list of names that it has shown. */
export function visitor(url, name, { throttle = 5, ...options }: Record<string, any> = {}) {
  const socket = createSocket({
    url,
    transport: reliable(),
    prepare: () => ({ auth: { name } }),
    reconnect: { minDelay: 5, maxDelay: 20 },
    ...options,
  })
  const presence = createPresence<any, any>({ socket, throttle })
  const app = storeWith(socket, () => ({
    reducer: { presence: presence.reducer },
    middleware: [presence.middleware],
  }))
  const room = (name = ROOM) => presence.selectors.selectRoom(app.store.getState() as any, name)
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
