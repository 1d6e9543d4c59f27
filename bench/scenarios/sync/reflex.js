import { createServer as createHttpServer } from 'node:http'
import { createSocket, reliable } from 'rtk-reflex'
import { createServer, serveSlice } from 'rtk-reflex/server'
import { createSyncedSlice } from 'rtk-reflex/sync'
import { storeWith, urlOf } from '../../harness/network.js'
import { KEY, watcher } from './board.js'

export function serve(slice, store) {
  const http = createHttpServer()
  const server = createServer()
  server.attach(http)
  const boards = serveSlice(server, { slice, store, canRead: () => true, canEdit: () => true })
  return { http, read: () => boards.read(KEY), close: () => server.close() }
}

export function connect(slice, port) {
  const socket = createSocket({ url: urlOf(port), transport: reliable() })
  const boards = createSyncedSlice({ socket, slice, keys: () => [KEY] })
  const reducer = { socket: socket.reducer, board: boards.reducer }
  const store = storeWith(reducer, socket.middleware, boards.middleware)
  const read = () => boards.selectors.selectData(store.getState(), KEY)
  const until = watcher(store.subscribe, read)
  return {
    read,
    until,
    open() {
      store.dispatch(socket.connect())
      return until(() => true)
    },
    edit: (action) => store.dispatch(boards.edit(KEY, action)),
    close: () => void store.dispatch(socket.disconnect()),
  }
}
