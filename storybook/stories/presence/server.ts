import { mockSocketServer, servePresence } from 'rtk-reflex/testing'
import { url } from './store'

export function createServer() {
  const server = mockSocketServer(url, {
    authenticate: ({ auth }) => ({ id: String(auth) }),
  })
  // The room learns only this of a user, and no client can forge it.
  servePresence(server, {
    describe: ({ user }) => ({ id: user?.id }),
  })
  return server
}
