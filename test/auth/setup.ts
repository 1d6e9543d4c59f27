import { createAuth } from 'rtk-reflex/auth'
import { expect } from 'vitest'
import { createSocketStore } from '../support/socketStore'
import { credentials, deferred } from './servers'

export const KEY = 'rtk-reflex/auth'

export function createStorage(text?) {
  const items = new Map(text === undefined ? [] : [[KEY, text]])
  return {
    items,
    token: () => JSON.parse(items.get(KEY) ?? '{}').jwtToken,
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, value) => void items.set(key, value),
    removeItem: (key) => void items.delete(key),
  }
}

/** A storage as an earlier visit of this user left it. */
export const storageOf = (server, { id }) =>
  createStorage(
    JSON.stringify({ version: 1, jwtToken: server.accounts.grant(id).jwtToken, userId: id }),
  )

/** An asynchronous face for a storage. A held read finds what was there when it began. */
export function slow(storage) {
  const holds = new Map()
  const wait = (name) => {
    const hold = holds.get(name)
    holds.delete(name)
    return hold?.promise
  }
  return {
    hold(name) {
      holds.set(name, deferred())
      return holds.get(name).resolve
    },
    isHolding: (name) => !holds.has(name),
    async getItem(key) {
      const text = storage.getItem(key)
      await wait('getItem')
      return text
    },
    async setItem(key, value) {
      await wait('setItem')
      storage.setItem(key, value)
    },
    async removeItem(key) {
      await wait('removeItem')
      storage.removeItem(key)
    },
  }
}

/** One tab of an app. Options other than `authOptions` and `storage` are the socket's. */
export function createApp(
  server,
  { storage = createStorage(), authOptions = {}, ...options } = {},
) {
  let auth
  const app = createSocketStore(
    { url: server.url, transport: server.transport(), send: 'note', ...options },
    (socket) => {
      auth = createAuth({ socket, storage, ...authOptions })
      return { reducer: { auth: auth.reducer }, middleware: [auth.middleware] }
    },
  )
  const state = () => app.store.getState().auth
  const states = [app.store.getState()]
  app.store.subscribe(() => states.push(app.store.getState()))
  return {
    ...app,
    auth,
    storage,
    state,
    states,
    /** Each status that the login has had, in order. */
    statuses: () =>
      states.map(({ auth }) => auth.status).filter((each, at, all) => each !== all[at - 1]),
    becomes: (status) => expect.poll(() => state().status).toBe(status),
    logIn: (user) => app.dispatch(auth.login(credentials(user))).unwrap(),
    logOut: () => app.dispatch(auth.logout()),
    note: (payload) => app.dispatch({ type: 'note', payload }),
    /** Whom the server takes this connection for, once it has handled all that was sent before. */
    whoAmI: async () =>
      (await app.dispatch(app.socket.request({ type: 'whoAmI' })).unwrap()).payload,
    /** Cuts the link, and waits for the next. */
    async reconnect() {
      const openings = () => app.payloads(app.socket.actions.opened).length
      const before = openings()
      server.drop()
      await expect.poll(openings).toBeGreaterThan(before)
    },
    async goOffline() {
      server.setOnline(false)
      await app.until('reconnecting')
    },
  }
}

export async function openApp(server, options?) {
  const app = createApp(server, options)
  await app.open()
  return app
}

export const called = (server, name) => expect.poll(() => server.accounts.log).toContain(name)
