import { createServer as createHttpServer } from 'node:http'
import { Client } from '@logux/client'
import { WsConnection } from '@logux/core'
import { createStoreCreator } from '@logux/redux'
import { BaseServer } from '@logux/server'
import { WebSocket } from 'ws'
import { urlOf } from '../../harness/network.js'
import { KEY, watcher } from './board.js'

const LOADED = 'board/loaded'
/** A busy process answers late, and that must not end the connection. */
const timeout = 600_000

export async function serve(slice) {
  const http = createHttpServer()
  // `Server` would add a log line for each action.
  const server = new BaseServer({ server: http, subprotocol: 1, minSubprotocol: 1, timeout })
  let state = slice.getInitialState()
  server.auth(() => true)
  server.channel(KEY, { access: () => true, load: () => ({ type: LOADED, payload: state }) })
  server.type(slice.actions.reached.type, {
    access: () => true,
    resend: () => KEY,
    process: (_, action) => void (state = slice.reducer(state, action)),
  })
  await server.listen()
  return { http, read: () => state, close: () => server.destroy() }
}

export function connect(slice, port, index) {
  const server = new WsConnection(urlOf(port), WebSocket)
  const client = new Client({ server, subprotocol: 1, userId: `${index}`, timeout })
  // An action that arrives out of order is replayed from the last saved state, by default every 50th.
  const createStore = createStoreCreator(client, { saveStateEvery: 1 })
  const store = createStore((state = null, action) =>
    action.type === LOADED ? action.payload : state && slice.reducer(state, action),
  )
  const until = watcher(store.subscribe, store.getState)
  return {
    read: store.getState,
    until,
    async open() {
      client.start()
      await store.dispatch.sync({ type: 'logux/subscribe', channel: KEY })
      await until(() => true)
    },
    edit: store.dispatch.sync,
    close: () => client.destroy(),
  }
}
