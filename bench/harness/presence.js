// What the presence scenarios share.
import { setTimeout as sleep } from 'node:timers/promises'
import { createSocket, reliable } from 'rtk-reflex'
import { createPresence } from 'rtk-reflex/presence'
import { servePresence } from 'rtk-reflex/server'
import { reflexServer, storeWith, urlOf } from './network.js'

export async function until(isDone) {
  while (!isDone()) await sleep(10)
}

/** A server whose `cpu` gives the µs that its process has used since the last call. */
export function withCpu({ port, close }) {
  let before
  function cpu() {
    const { user, system } = process.cpuUsage(before)
    before = process.cpuUsage()
    return user + system
  }
  return { port, close, cpu }
}

export async function presenceServer() {
  const running = await reflexServer({ canJoin: () => true })
  servePresence(running.server, { describe: ({ id }) => ({ id, name: 'Ada' }) })
  return withCpu(running)
}

export function presenceClient(port, transport = reliable()) {
  const socket = createSocket({ url: urlOf(port), transport })
  const presence = createPresence({ socket })
  const reducer = { socket: socket.reducer, presence: presence.reducer }
  const store = storeWith(reducer, socket.middleware, presence.middleware)
  function open() {
    store.dispatch(socket.connect())
    return until(() => socket.selectors.selectIsOpen(store.getState()))
  }
  return { socket, presence, store, open, close: () => void store.dispatch(socket.disconnect()) }
}
