// Each library's server and Redux client, set up the same way for every scenario.
import { once } from 'node:events'
import { createServer as createHttpServer } from 'node:http'
import { configureStore } from '@reduxjs/toolkit'
import reduxSocketIo from 'redux-socket.io'
import { createSocket } from 'rtk-reflex'
import { createServer } from 'rtk-reflex/server'
import { Server } from 'socket.io'
import { io as connect } from 'socket.io-client'
import { createTally, range } from './tools.js'

export const urlOf = (port) => `ws://127.0.0.1:${port}`

/** A CommonJS module's default export, which Node leaves wrapped. */
export const defaultOf = (module) => module.default ?? module

export const storeWith = (reducer, ...middleware) =>
  configureStore({ reducer, middleware: (getDefault) => getDefault().prepend(...middleware) })

export async function listen(http) {
  await once(http.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening')
  return () => http.address().port
}

export async function reflexServer(options) {
  const server = createServer(options)
  const { port } = await server.listen()
  return { server, port: () => port, close: () => server.close() }
}

export async function socketIoServer(options) {
  const http = createHttpServer()
  const io = new Server(http, { transports: ['websocket'], serveClient: false, ...options })
  // As Socket.IO's guide to performance advises, to save memory.
  io.engine.on('connection', (connection) => (connection.request = null))
  return { io, http, port: await listen(http), close: () => io.close() }
}

export function reflexClient(port, reducer, options) {
  const socket = createSocket({ url: urlOf(port), ...options })
  const store = storeWith({ ...reducer, socket: socket.reducer }, socket.middleware)
  const open = () =>
    new Promise((resolve) => {
      const unsubscribe = store.subscribe(() => {
        if (!socket.selectors.selectIsOpen(store.getState())) return
        unsubscribe()
        resolve()
      })
      store.dispatch(socket.connect())
    })
  return { socket, store, open, close: () => void store.dispatch(socket.disconnect()) }
}

export function socketIoClient(port, reducer, { send = [], execute } = {}) {
  const options = { transports: ['websocket'], forceNew: true, autoConnect: false }
  const socket = connect(urlOf(port), options)
  const middleware = defaultOf(reduxSocketIo)(socket, send, { execute: execute?.(socket) })
  const store = storeWith(reducer, middleware)
  const open = () => new Promise((resolve) => socket.once('connect', resolve).connect())
  return { socket, store, open, close: () => void socket.disconnect() }
}

/** Creates and opens many clients, a hundred at a time. Returns a function that closes them. */
export async function openMany(total, create) {
  const clients = []
  while (clients.length < total) {
    const group = range(Math.min(100, total - clients.length)).map(create)
    clients.push(...group)
    await Promise.all(group.map((client) => client.open()))
  }
  return () => clients.forEach((client) => client.close())
}

/** A contender of `size.clients` stores, each of which counts the numbered actions of one type. */
export const audience = (counted, toClient) => async (size, port) => {
  const tallies = []
  const close = await openMany(size.clients, () => {
    const tally = createTally()
    tallies.push(tally)
    function heard(state = null, { type, payload }) {
      if (type === counted) tally.add(payload.number)
      return state
    }
    return toClient(port, { heard })
  })
  return { receive: (total) => Promise.all(tallies.map(({ take }) => take(total))), close }
}
