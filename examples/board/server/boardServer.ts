import {
  type Backplane,
  createServer,
  type DocumentStore,
  type Server,
  servePresence,
  serveSlice,
} from 'rtk-reflex/server'
import { boardSlice } from '../boardSlice'
import { Activity, BOARD, schemas, type Visitor } from '../contract'
import { checkLimits } from './limits'
import { findVisitor } from './visitors'

export function createBoardServer(
  store: DocumentStore,
  backplane?: Backplane,
): Server<Visitor, undefined> {
  const server = createServer<Visitor>({
    authenticate: ({ auth }) => findVisitor(store, auth),
    canJoin: (_client, room) => room === BOARD,
    backplane,
  })

  serveSlice(server, {
    slice: boardSlice,
    store,
    schemas,
    canRead: (_client, key) => key === BOARD,
    canEdit: (_client, _key, action, board) => checkLimits(board, action),
  })

  servePresence(server, { describe: (client) => client.user, schema: Activity })

  return server
}
